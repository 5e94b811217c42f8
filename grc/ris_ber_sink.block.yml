id: ris_ber_sink
label: QT GUI RIS BER Sink
category: '[RIS]/Measure a Scheme'
flags: [python, need_qt_gui]

parameters:
- {id: window_bits, label: Window (bits), dtype: int, default: '50000'}
- {id: title, label: Title, dtype: string, default: '"Bit error rate"', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {label: sent, dtype: byte}
- {label: decided, dtype: byte}

outputs:
- {label: ber, dtype: float, optional: true}

asserts:
- ${ ris._asserts.within('Window', window_bits, 1, 2**24) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.ber_sink(${window_bits}, title=${title})
    ${gui_hint() % ('self.%s.widget' % id)}
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Window')  # ${' '.join(window_bits.split())}"
  - "self._ris_cannot_change('${id}', 'Title')  # ${' '.join(title.split())}"

documentation: |-
  Displays the bit error rate between the bits that were sent and those that a detector decided. Both inputs have one bit in each byte, and must start with the same bit of the stream.

  Window: the number of bits that each rate is counted over. The output gives each rate too, and need not be connected.

file_format: 1
