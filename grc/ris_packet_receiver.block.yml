id: ris_packet_receiver
label: RIS Packet Receiver
category: '[RIS]/Packets'
flags: [python]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}

inputs:
- label: received
  dtype: complex
  multiplicity: ${ format.scheme.receivers if hasattr(format, 'scheme') else 1 }

outputs:
- {id: out, domain: message, optional: true}
- {id: rejected, domain: message, optional: true}
- {id: csi, domain: message, optional: true}

asserts:
- ${ isinstance(format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: ris.packet_receiver(${format})

documentation: |-
  Finds and decodes bursts, at any delay, gain and phase. It reads no tags.

  It corrects frequency offsets of 0.02 cycles a symbol or, from 16 samples a symbol, of a tenth of the sample rate, and clock offsets of 50 ppm.

  out: whole packets, as PDUs with snr_db, evm, rssi_db, frequency_offset and more.
  rejected: packets whose CRC failed.
  csi: measured channels and packets' reports, for the transmitter.

file_format: 1
