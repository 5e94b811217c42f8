id: ris_pattern_sink
label: QT GUI RIS Pattern Sink
category: '[RIS]/Measure a Scheme'
flags: [python, need_qt_gui]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_qrm_0}
- {id: title, label: Title, dtype: string, default: '"The surface"'}
- {id: update_time, label: Update Period (s), dtype: real, default: '0.2', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- label: pattern
  dtype: int
  multiplicity: ${ 0 if hasattr(scheme, 'pitch') else 1 }
- {id: pattern, label: message, domain: message, optional: true}

asserts:
- ${ isinstance(scheme, ris.surface) or ris._asserts.is_a('Scheme', scheme, ris.scheme) }
- ${ ris._asserts.within('Update Period', update_time, 0.01, 3600) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.pattern_sink(${scheme}, title=${title}, update_time=${update_time})
    ${gui_hint() % ('self.%s.widget' % id)}
    ris.guard_setters(self)
  callbacks:
  - set_update_time(${update_time})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"
  - "self._ris_cannot_change('${id}', 'Title')  # ${' '.join(title.split())}"

documentation: |-
  Displays the surface's current pattern, as seen from the front. Connect it to the modulator's pattern output, in parallel with the channel emulator. The message port takes patterns as an RIS Reflector does, such as those of an RIS Beam Search.

  Each element's hue shows the phase of its reflection coefficient, and its brightness shows the magnitude. For STCM, an RF mirror is drawn light when it is on.

  Scheme: the ID of the scheme that the modulator uses. For messages alone, give the ID of a surface, and the stream input disappears.
  Update Period: the time between redraws. Each redraw shows the most recent pattern.

file_format: 1
