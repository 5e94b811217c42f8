id: ris_controller
label: RIS Controller
category: '[RIS]/Hardware'
flags: [python, throttle]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_board_0}
- {id: url, label: Controller, dtype: string, default: '""'}
- {id: symbol_rate, label: Symbol Rate (Hz), dtype: real, default: '50'}
- {id: guard, label: Guard (slots), dtype: real, default: '0.5', hide: part}
- {id: timing_offset, label: Timing Offset (s), dtype: real, default: '0', hide: part}

inputs:
- {label: pattern, dtype: int}

outputs:
- {id: done, domain: message, optional: true}

asserts:
- ${ isinstance(surface, ris.surface) }
- ${ symbol_rate > 0 and 0 <= guard <= 0.75 }
- ${ abs(timing_offset) < 0.075 }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.hardware.controller(
        ${surface}, ${url}, ${symbol_rate}, guard=${guard}, timing_offset=${timing_offset})

documentation: |-
  Plays a pattern stream on a real surface at the host's pace, for a carrier that comes from elsewhere. With a USRP, use the RIS USRP Transmitter instead.

  Controller: opensourceris:///dev/ttyUSB0, openris://HOST, or the URL of your own driver.
  Symbol Rate: one that the board cannot hold is refused at the start.
  Guard: the share of a slot in which a switch may fall.

  done gives each ris_burst tag back once its burst has been played.

file_format: 1
