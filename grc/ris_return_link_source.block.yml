id: ris_return_link_source
label: RIS Return Link Source
category: '[RIS]/Send Data on a Bench'
flags: [python]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: return_link, label: Address, dtype: string, default: '""'}

outputs:
- {id: csi, domain: message}

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.link.return_link_source(${format}, ${return_link})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"
  - "self._ris_cannot_change('${id}', 'Address')  # ${' '.join(return_link.split())}"

documentation: |-
  Gives the estimates and acknowledgements of a receiver on another computer, which is an RIS Return Link Sink or gr-ris receive. Connect it to the csi port of an RIS Packet Transmitter, and give that a Feedback Timeout of a second or more.

  Address: the tcp://HOST:PORT at which the receiver listens. Either end may start first, stop and come back.

file_format: 1
