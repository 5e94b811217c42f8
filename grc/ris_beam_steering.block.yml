id: ris_beam_steering
label: RIS Beam Steering
category: '[RIS]/Point a Board'
flags: [python]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_board_0}
- {id: target_deg, label: Target Angle (deg), dtype: real, default: '30'}
- {id: target_elevation_deg, label: Target Elevation (deg), dtype: real, default: '0'}
- {id: source_deg, label: Source Angle (deg), dtype: real, default: '0'}
- {id: source_elevation_deg, label: Source Elevation (deg), dtype: real, default: '0', hide: part}
- {id: distance, label: Distance (m), dtype: raw, default: '10'}

outputs:
- {id: pattern, domain: message}

asserts:
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- >-
  ${ ris._asserts.holds(getattr(surface, 'states', ()) is not None and getattr(surface, 'frequency', 1),
  'The Surface must have a frequency, and a few states: set its Element to Phase levels or Measured.') }
- ${ ris._asserts.within('Target Angle', target_deg, -90, 90) }
- ${ ris._asserts.within('Target Elevation', target_elevation_deg, -90, 90) }
- ${ ris._asserts.within('Source Angle', source_deg, -90, 90) }
- ${ ris._asserts.within('Source Elevation', source_elevation_deg, -90, 90) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.beam_steering(
        ${surface}, ${target_deg}, target_elevation_deg=${target_elevation_deg},
        source_deg=${source_deg}, source_elevation_deg=${source_elevation_deg}, distance=${distance})
    ris.guard_setters(self)
  callbacks:
  - set_target_deg(${target_deg})
  - set_target_elevation_deg(${target_elevation_deg})
  - set_source_deg(${source_deg})
  - set_source_elevation_deg(${source_elevation_deg})
  - set_distance(${distance})
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"

documentation: |-
  Steers a surface to an angle, which a slider may change. It sends the pattern at the start and at each change. Connect its pattern port to an RIS Reflector, or to an RIS Controller whose input is Messages.

  Surface: a board, or a surface that has a few states and a frequency.
  Target Angle, Source Angle: degrees from the surface's normal. Angles of the same sign lie on the same side.
  Target Elevation, Source Elevation: degrees above the surface's horizontal plane.
  Distance: that of both antennas from the surface, or (source, receiver).

file_format: 1
