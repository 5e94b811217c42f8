id: ris_imperfect_feedback
label: RIS Imperfect Feedback
category: '[RIS]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: channel, label: Channel, dtype: raw, default: ris_fading_channel_0}
- {id: delay_frames, label: Delay (frames), dtype: int, default: '1'}
- {id: error_db, label: Error (dB), dtype: raw, default: None}

value: >-
  ${ ris.imperfect_feedback(channel, delay_frames=delay_frames, error_db=error_db) }

asserts:
- ${ isinstance(channel, ris.channel_model) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.imperfect_feedback(
        ${channel}, delay_frames=${delay_frames}, error_db=${error_db})
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.imperfect_feedback(${channel}, **{'delay_frames': ${delay_frames},
    'error_db': ${error_db}}))

documentation: |-
  The same channel, of which the transmitter has only late or noisy knowledge. Give its ID to the modulator in place of the channel's.

  Delay: each frame is designed from the channel of so many frames before. Give the channel a Doppler shift, or that tells nothing.
  Error: the power of a Gaussian error on each gain, over the cascades' mean power. None is exact.

file_format: 1
