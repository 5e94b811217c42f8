id: ris_packet_receiver
label: RIS Packet Receiver
category: '[RIS]/Send Data on a Bench'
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
- {id: symbols, domain: message, optional: true}

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.packet_receiver(${format})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"

documentation: |-
  Detects and decodes bursts at any delay, gain and carrier phase. It estimates everything from the samples, and reads no tags.

  It corrects a carrier frequency offset of up to 0.5 cycles per slot or, with 16 or more samples per slot, up to a tenth of the sample rate. It also corrects a sample clock offset of up to 50 ppm, a DC offset, spurs, echoes up to 4 slots late, and slow fading.

  out: packets with a correct CRC, as PDUs. Their metadata includes snr_db, evm, rssi_db, frequency_offset, dc_offset_db, spur_db and delay_spread.
  rejected: packets with a wrong CRC.
  csi: channel estimates and packet acknowledgements. Connect this port to the packet transmitter.
  symbols: each burst's corrected symbols, as a PDU. A QT GUI Constellation Sink of the type Complex Message draws them.

file_format: 1
