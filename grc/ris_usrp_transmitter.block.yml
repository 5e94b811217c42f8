id: ris_usrp_transmitter
label: RIS USRP Transmitter
category: '[RIS]/Send Data on a Bench'
flags: [python, throttle]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: args, label: Device, dtype: string, default: '""'}
- {id: controller, label: Controller, dtype: string, default: '""'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0'}
- {id: gain_db, label: Gain (dB), dtype: real, default: '0'}
- {id: timing_offset, label: Timing Offset (s), dtype: real, default: '0', hide: part}
- {id: test_burst, label: Test Burst, dtype: bool, default: 'True', hide: part}
- {id: antenna, label: Antenna, dtype: string, default: '""', hide: part}
- {id: subdev, label: Sub-device, dtype: string, default: '""', hide: part}
- id: clock_source
  label: Clock Source
  dtype: string
  default: '""'
  options: ['""', internal, external, gpsdo]
  option_labels: [Default, Internal, External, GPSDO]
  hide: part
- id: time_source
  label: Time Source
  dtype: string
  default: '""'
  options: ['""', internal, external, gpsdo]
  option_labels: [Default, Internal, External, GPSDO]
  hide: part

inputs:
- label: carrier
  dtype: complex
  multiplicity: ${ format.scheme.transmitters if hasattr(format, 'scheme') else 1 }
- {label: pattern, dtype: int}

outputs:
- {id: done, domain: message}

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }
- >-
  ${ ris._asserts.holds(ris._asserts.are_numbers(timing_offset) and abs(timing_offset) < 0.075,
  'Timing Offset must lie between -0.075 and 0.075 seconds.') }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.hardware.usrp_transmitter(
        ${format}, ${args}, ${controller}, ${frequency}, gain_db=${gain_db},
        timing_offset=${timing_offset}, antenna=${antenna}, subdev=${subdev},
        clock_source=${clock_source}, time_source=${time_source}, test_burst=${test_burst})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"
  - "self._ris_cannot_change('${id}', 'Device')  # ${' '.join(args.split())}"
  - "self._ris_cannot_change('${id}', 'Controller')  # ${' '.join(controller.split())}"
  - set_frequency(${frequency})
  - set_gain_db(${gain_db})
  - "self._ris_cannot_change('${id}', 'Timing Offset')  # ${' '.join(timing_offset.split())}"
  - "self._ris_cannot_change('${id}', 'Antenna')  # ${' '.join(antenna.split())}"
  - "self._ris_cannot_change('${id}', 'Sub-device')  # ${' '.join(subdev.split())}"
  - "self._ris_cannot_change('${id}', 'Clock Source')  # ${' '.join(clock_source.split())}"
  - "self._ris_cannot_change('${id}', 'Time Source')  # ${' '.join(time_source.split())}"
  - "self._ris_cannot_change('${id}', 'Test Burst')  # ${' '.join(test_burst.split())}"

documentation: |-
  Transmits the packet transmitter's bursts from a USRP, and switches a real surface in step with them. It replaces the channel emulator. Connect its done port to the packet transmitter.

  Format: the ID of the RIS Packet Format. The radio runs at that format's Symbol Rate times its Samples/Symbol, or at a rate near that if it lacks this one.
  Device: the UHD device arguments, such as type=b200. Nothing is transmitted unless you give both a device and a frequency.
  Controller: the URL of the surface's controller, such as sequencer:///dev/ttyUSB1, opensourceris:///dev/ttyUSB0, openris://HOST or gpio://FP0?load=/dev/ttyUSB0. A sequencer holds a Symbol Rate of 1e5 and more, with a Guard of 0.25.
  Timing Offset: a time that is added to every switching instant of the surface, beyond the expected delay of the radio's filters. Leave it at 0 unless there is no test burst. The command "gr-ris calibrate" measures it.
  Test Burst: whether to begin with a test burst, which the RIS USRP Receiver of the same program listens for. The block then corrects the surface's timing, and warns of a wrong level or a silent surface.
  Antenna: the port, such as TX/RX, or one port for each channel with commas between. Leave it empty for the radio's default.
  Sub-device: the front ends to use, such as B:0, or A:B A:A for two channels. Leave it empty for the radio's default.
  Clock Source, Time Source: where the radio takes its 10 MHz and its PPS from. Give both USRP blocks the same.

  To test without hardware, run "gr-ris desk", and enter the Device and the Controller that it prints.

file_format: 1
