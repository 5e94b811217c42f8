id: ris_imperfect_feedback
label: RIS Imperfect Feedback
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: channel, label: Channel, dtype: raw, default: ris_fading_channel_0}
- {id: delay_frames, label: Delay (frames), dtype: int, default: '1'}
- {id: error_db, label: Error (dB), dtype: raw, default: None}
- {id: phase_noise_deg, label: Phase Noise (degrees), dtype: real, default: '0', hide: part}

value: >-
  ${ ris.imperfect_feedback(channel, delay_frames=delay_frames, error_db=error_db,
  phase_noise_deg=phase_noise_deg) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.is_number('Error', error_db) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.imperfect_feedback(
        ${channel}, delay_frames=${delay_frames}, error_db=${error_db},
        phase_noise_deg=${phase_noise_deg})
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.imperfect_feedback(${channel}, **{'delay_frames': ${delay_frames},
    'error_db': ${error_db}, 'phase_noise_deg': ${phase_noise_deg}}))

documentation: |-
  Wraps a channel so that the transmitter has delayed or noisy channel state information (CSI). The signal still passes through the true channel. Enter this block's ID in the modulator in place of the channel's ID.

  Delay: the age of the transmitter's CSI, in frames. Give the channel a Doppler shift too, because otherwise its frames are independent and delayed CSI is useless.
  Error: the power of a Gaussian estimation error on each channel gain, relative to the mean power of the path via one element. None means no error.
  Phase Noise: the RMS error of each element's phase, drawn once a frame. It changes the true channel, so enter this block's ID in the RIS Channel Emulator too.

file_format: 1
