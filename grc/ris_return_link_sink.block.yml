id: ris_return_link_sink
label: RIS Return Link Sink
category: '[RIS]/Send Data on a Bench'
flags: [python]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: return_link, label: Address, dtype: string, default: '""'}

inputs:
- {id: csi, domain: message}

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.link.return_link_sink(${format}, ${return_link})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"
  - "self._ris_cannot_change('${id}', 'Address')  # ${' '.join(return_link.split())}"

documentation: |-
  Sends an RIS Packet Receiver's estimates and acknowledgements to a transmitter on another computer, which is an RIS Return Link Source or gr-ris transmit. Connect the receiver's csi port to it.

  Address: tcp://HOST:PORT, with an address of this computer. The block listens only there. The link is neither authenticated nor encrypted, so keep it inside a network that you trust.

file_format: 1
