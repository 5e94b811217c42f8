id: ris_datagram_packer
label: RIS Datagram Packer
category: '[RIS]/Send Data on a Bench'
flags: [python]

parameters:
- {id: packet_size, label: Packet Size (bytes), dtype: int, default: '1024'}
- {id: queue_time, label: Queue Time (s), dtype: real, default: '1'}

inputs:
- {id: in, domain: message}
- {id: ready, domain: message}

outputs:
- {id: out, domain: message}

asserts:
- ${ ris._asserts.within('Packet Size', packet_size, 14, 8192) }
- ${ ris._asserts.within('Queue Time', queue_time, 0.01, 3600) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.link.datagram_packer(${packet_size}, ${queue_time})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Packet Size')  # ${' '.join(packet_size.split())}"
  - "self._ris_cannot_change('${id}', 'Queue Time')  # ${' '.join(queue_time.split())}"

documentation: |-
  Packs a live stream of PDUs, such as a Socket PDU's datagrams, into packets. Small datagrams share a packet, and large ones span several. An RIS Datagram Unpacker or gr-ris receive restores them.

  Connect the output to the in port of an RIS Packet Transmitter, and that block's ready port to this one's.

  Packet Size: the most bytes in a packet.
  Queue Time: a datagram that has waited this long is dropped, so that a stream that is too fast does not fall behind.

file_format: 1
