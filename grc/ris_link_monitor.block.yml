id: ris_link_monitor
label: QT GUI RIS Link Monitor
category: '[RIS]/Send Data on a Bench'
flags: [python, need_qt_gui]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: title, label: Title, dtype: string, default: '"Received"', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {id: in, domain: message}

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.link_monitor(${format}, title=${title})
    ${gui_hint() % ('self.%s.widget' % id)}
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"
  - "self._ris_cannot_change('${id}', 'Title')  # ${' '.join(title.split())}"

documentation: |-
  Displays a packet link's throughput over the last two seconds, the latest packet's SNR and CFO, and the numbers of packets that arrived and were lost.

  Connect both the out and the rejected port of an RIS Packet Receiver to its input.

file_format: 1
