# Written by `./run python -m grc_source`. Make changes there.
id: pmpssm_true_sinr_sink
label: True SINR Sink
category: '[PMP-SSM]'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '4'
- id: snapshots
  label: Window (samples)
  dtype: int
  default: '1024'
- id: from_status
  label: Weights From
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [The w stream, Status messages]
  hide: ${ ('none' if from_status == 'True' else 'part') }
inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ num_elements if from_status == 'False' else 1 }
- id: truth
  domain: message
- id: status
  domain: message
  hide: ${ from_status == 'False' }
outputs:
- label: sinr
  domain: stream
  dtype: float
  optional: true
- label: optimal
  domain: stream
  dtype: float
  optional: true
- label: input
  domain: stream
  dtype: float
  optional: true
asserts:
- '${ (check := lambda _: 2 <= num_elements <= 64) }'
- ${ check('Elements must be from 2 to 64') }
- '${ (check := lambda _: 1 <= snapshots <= 1000000) }'
- ${ check('Window must be from 1 to 1000000') }
templates:
  imports: from gnuradio import pmpssm
  make: |-
    pmpssm.true_sinr_sink(
        num_elements=${num_elements},
        snapshots=${snapshots},
        from_status=${from_status},
    )
documentation: |-
  Gives the SINR that the weights truly reach on a simulated array: one float in dB per window, for a Time Sink or a Number Sink. Connect the outputs from the top down. From Python, call sinr_db(), optimal_sinr_db() and input_sinr_db().

  Input:
    in: the w stream of a beamformer or a Weight Update. With status messages, the beam, which only counts the samples.
    truth: from the Array Source.
    status: from the beamformer.

  Output:
    sinr: at the beamformer's output.
    optimal: the most that any weights reach.
    input: at the elements.

  Parameters:
    Elements: M, the number of antennas.
    Window (samples): K. With the w stream, as on the block that gives the weights.
    Weights From: the w stream holds the Adaptive Beamformer at one band. Status messages also show a beam in bands or on a channel, but in live mode miss changes between two messages.
file_format: 1
