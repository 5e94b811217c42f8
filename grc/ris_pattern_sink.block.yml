id: ris_pattern_sink
label: QT GUI RIS Pattern Sink
category: '[RIS]'
flags: [python, need_qt_gui]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_qrm_0}
- {id: title, label: Title, dtype: string, default: '"The surface"'}
- {id: update_time, label: Update Period (s), dtype: real, default: '0.2', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {label: pattern, dtype: int}

asserts:
- ${ isinstance(scheme, ris.scheme) }
- ${ 0.01 <= update_time <= 3600 }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.pattern_sink(${scheme}, title=${title}, update_time=${update_time})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - set_update_time(${update_time})

documentation: |-
  Displays the surface's current pattern, as seen from the front. Connect it to the modulator's pattern output, in parallel with the channel emulator.

  Each element's hue shows the phase of its reflection coefficient, and its brightness shows the magnitude. For STCM, an RF mirror is drawn light when it is on.

  Scheme: the ID of the scheme that the modulator uses.
  Update Period: the time between redraws. Each redraw shows the most recent pattern.

file_format: 1
