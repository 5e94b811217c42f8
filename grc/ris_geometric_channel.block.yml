id: ris_geometric_channel
label: RIS Geometric Channel
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: source, label: Source (m), dtype: raw, default: '(5, 0, 0)'}
- {id: receiver, label: Receiver (m), dtype: raw, default: '(4, 3, 0)'}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: source_gain_dbi, label: Source Gain (dBi), dtype: real, default: '0'}
- {id: receiver_gain_dbi, label: Receiver Gain (dBi), dtype: real, default: '0'}
- {id: source_aim, label: Source Aim (m), dtype: raw, default: None, hide: part}
- {id: receiver_aim, label: Receiver Aim (m), dtype: raw, default: None, hide: part}
- {id: source_roll_deg, label: Source Roll (degrees), dtype: real, default: '0', hide: part}
- {id: receiver_roll_deg, label: Receiver Roll (degrees), dtype: real, default: '0', hide: part}
- {id: surface_position, label: Surface Position (m), dtype: raw, default: '(0, 0, 0)', hide: part}
- {id: surface_orientation_deg, label: Surface Orientation (degrees), dtype: raw, default: '(0, 0, 0)', hide: part}
- {id: element_exponent, label: Element Exponent, dtype: real, default: '0.285', hide: part}
- {id: incident_k, label: Incident K (linear), dtype: raw, default: "float('inf')", hide: part}
- {id: reflected_k, label: Reflected K (linear), dtype: raw, default: "float('inf')", hide: part}
- {id: direct_gain_db, label: Direct Gain (dB), dtype: raw, default: None, hide: part}
- {id: direct_k, label: Direct K (linear), dtype: raw, default: "float('inf')", hide: part}
- {id: scatterers, label: Scatterers, dtype: int, default: '64', hide: part}
- {id: angular_spread_deg, label: Angular Spread (degrees), dtype: raw, default: None, hide: part}
- {id: doppler_per_frame, label: Doppler (cycles/frame), dtype: raw, default: None, hide: part}
- {id: delay_spread, label: Delay Spread (s), dtype: real, default: '0', hide: "${ 'none' if delay_spread else 'part' }"}
- id: delay_profile
  label: Delay Profile
  dtype: enum
  options: [exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  option_labels: [Exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  hide: ${ 'none' if delay_spread else 'part' }

value: >-
  ${ ris.geometric_channel(surface, source, receiver, frame_length=frame_length, seed=seed,
  source_gain_dbi=source_gain_dbi, receiver_gain_dbi=receiver_gain_dbi, source_aim=source_aim,
  receiver_aim=receiver_aim, source_roll_deg=source_roll_deg, receiver_roll_deg=receiver_roll_deg,
  surface_position=surface_position, surface_orientation_deg=surface_orientation_deg,
  element_exponent=element_exponent, incident_k=incident_k, reflected_k=reflected_k,
  direct_gain_db=direct_gain_db, direct_k=direct_k, scatterers=scatterers,
  angular_spread_deg=angular_spread_deg, doppler_per_frame=doppler_per_frame,
  delay_spread=delay_spread, delay_profile=delay_profile) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- ${ ris._asserts.is_number('Incident K', incident_k) }
- ${ ris._asserts.is_number('Reflected K', reflected_k) }
- ${ ris._asserts.is_number('Direct Gain', direct_gain_db) }
- ${ ris._asserts.is_number('Direct K', direct_k) }
- ${ ris._asserts.is_number('Angular Spread', angular_spread_deg) }
- ${ ris._asserts.is_number('Doppler', doppler_per_frame) }
- ${ ris._asserts.is_list('Source', source, '(3, -1, 0)') }
- ${ ris._asserts.is_list('Receiver', receiver, '(3, 4, 0)') }
- ${ ris._asserts.is_list('Source Aim', source_aim, '(0, 0, 0)', 3) }
- ${ ris._asserts.is_list('Receiver Aim', receiver_aim, '(0, 0, 0)', 3) }
- ${ ris._asserts.is_list('Surface Position', surface_position, '(0, 0, 0)', 3) }
- ${ ris._asserts.is_list('Surface Orientation', surface_orientation_deg, '(0, 0, 0)', 3) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.geometric_channel(
        ${surface}, ${source}, ${receiver}, frame_length=${frame_length}, seed=${seed},
        source_gain_dbi=${source_gain_dbi}, receiver_gain_dbi=${receiver_gain_dbi},
        source_aim=${source_aim}, receiver_aim=${receiver_aim},
        source_roll_deg=${source_roll_deg}, receiver_roll_deg=${receiver_roll_deg},
        surface_position=${surface_position}, surface_orientation_deg=${surface_orientation_deg},
        element_exponent=${element_exponent}, incident_k=${incident_k},
        reflected_k=${reflected_k}, direct_gain_db=${direct_gain_db}, direct_k=${direct_k},
        scatterers=${scatterers}, angular_spread_deg=${angular_spread_deg},
        doppler_per_frame=${doppler_per_frame},
        delay_spread=${delay_spread}, delay_profile='${delay_profile}')
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.geometric_channel(${surface}, ${source}, ${receiver},
    **{'frame_length': ${frame_length}, 'seed': ${seed}, 'source_gain_dbi': ${source_gain_dbi},
    'receiver_gain_dbi': ${receiver_gain_dbi}, 'source_aim': ${source_aim},
    'receiver_aim': ${receiver_aim}, 'source_roll_deg': ${source_roll_deg},
    'receiver_roll_deg': ${receiver_roll_deg}, 'surface_position': ${surface_position},
    'surface_orientation_deg': ${surface_orientation_deg},
    'element_exponent': ${element_exponent}, 'incident_k': ${incident_k},
    'reflected_k': ${reflected_k}, 'direct_gain_db': ${direct_gain_db}, 'direct_k': ${direct_k},
    'scatterers': ${scatterers}, 'angular_spread_deg': ${angular_spread_deg},
    'doppler_per_frame': ${doppler_per_frame},
    'delay_spread': ${delay_spread}, 'delay_profile': '${delay_profile}'}))

documentation: |-
  Computes the channel, including path loss, from the positions of the antennas and the surface. Each path is a spherical wave. Enter this block's ID in both the modulator and the RIS Channel Emulator. Set the emulator's level as a transmit power and a noise power.

  Source, Receiver: the position (x, y, z) of the transmit or receive antenna, with z pointing up, or a list of positions for several antennas.
  Frame Length: the number of slots for which the channel stays constant. A slot is the time for which the surface holds one pattern.
  Aim: the point at which the antennas are aimed. None means the centre of the surface.
  Roll: the antennas' rotation about their boresight, where 0 is vertical polarization. With a dual-polarized surface, each end has a V and an H port.
  Surface Orientation: the angles (yaw, tilt, roll). With all three at 0, the surface faces along the x axis.
  Element Exponent: the exponent q of an element's radiation pattern, cos(angle)^q in amplitude.
  K: the Rician K-factor, the ratio of line-of-sight power to scattered power.
  Direct Gain: the gain of the direct path relative to free space. None means no direct path.
  Angular Spread: the standard deviation of the scattered waves' directions about the direction of the antenna. None means isotropic scattering.
  Doppler: the maximum Doppler shift in hertz, multiplied by a frame's duration in seconds. With None, every frame has an independent channel.
  Delay Spread: the RMS delay spread of the echoes. Above 0, an RIS Channel Emulator needs its Sample Rate.
  Delay Profile: how the echoes' power is distributed over their delays. TDL-A to TDL-E are those of 3GPP TR 38.901.

file_format: 1
