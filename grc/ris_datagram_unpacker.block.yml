id: ris_datagram_unpacker
label: RIS Datagram Unpacker
category: '[RIS]/Send Data on a Bench'
flags: [python]

parameters: []

inputs:
- {id: in, domain: message}

outputs:
- {id: out, domain: message}

templates:
  imports: from gnuradio import ris
  make: |-
    ris.link.datagram_unpacker()
    ris.guard_setters(self)

documentation: |-
  Restores the datagrams that an RIS Datagram Packer or gr-ris transmit has packed, with their bounds and in their order. A datagram that lacks a part is left out.

  Connect the out port of an RIS Packet Receiver to its input.

file_format: 1
