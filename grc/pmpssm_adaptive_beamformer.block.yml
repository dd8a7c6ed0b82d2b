# Written by `./run python -m grc_source`. Make changes there.
id: pmpssm_adaptive_beamformer
label: Adaptive Beamformer
category: '[PMP-SSM]'
flags:
- python
parameters:
- id: wanted
  label: Wanted
  dtype: enum
  default: direction
  options: [direction, strongest, channel, bursts, preamble, noise]
  option_labels: [A direction, The strongest senders, A channel, Whatever keys up, A preamble, All under the noise]
- id: num_elements
  label: Elements
  dtype: int
  default: '4'
- id: geometry
  label: Geometry
  dtype: enum
  default: ula
  options: [ula, uca, grid, custom, file]
  option_labels: [Line, Circle, Grid, Positions, Positions from a file]
  hide: ${ 'none' if wanted == 'direction' else 'all' }
- id: units
  label: Length Unit
  dtype: enum
  default: wavelengths
  options: [wavelengths, metres]
  option_labels: [Wavelengths, Metres]
  hide: ${ 'none' if wanted == 'direction' else 'all' }
- id: columns
  label: Columns
  dtype: int
  default: '2'
  hide: ${ 'none' if wanted == 'direction' and geometry == 'grid' else 'all' }
- id: spacing
  label: Spacing
  dtype: real
  default: '0.5'
  hide: ${ 'none' if wanted == 'direction' and geometry in ('ula', 'grid') else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: '0.35'
  hide: ${ 'none' if wanted == 'direction' and geometry == 'uca' else 'all' }
- id: positions
  label: Positions
  dtype: raw
  default: '[(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]'
  hide: ${ 'part' if wanted == 'direction' and geometry == 'custom' else 'all' }
- id: positions_file
  label: Positions File
  dtype: file_open
  hide: ${ 'none' if wanted == 'direction' and geometry == 'file' else 'all' }
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 300e6
  hide: ${ 'none' if wanted == 'direction' and units == 'metres' else 'all' }
- id: look
  label: Look (deg)
  dtype: raw
  default: '0'
  hide: ${ 'none' if wanted == 'direction' else 'all' }
- id: elevation
  label: Elevation (deg)
  dtype: raw
  default: '0'
  hide: ${ ('none' if (list(elevation) if hasattr(elevation, '__len__') else [elevation]) != [0] else 'part') if wanted == 'direction' else 'all' }
- id: sector
  label: Sector (+- deg)
  dtype: real
  default: '5'
  hide: ${ 'none' if wanted == 'direction' else 'all' }
- id: sources
  label: Senders
  dtype: int
  default: '1'
  hide: ${ 'none' if wanted == 'strongest' else 'all' }
- id: on_channel
  label: Only One Channel
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if wanted in ('direction', 'strongest', 'bursts') else 'all' }
- id: wanted_band
  label: Channel (Hz)
  dtype: raw
  default: (-6250, 6250)
  hide: ${ 'none' if ((wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True')) else 'all' }
- id: preamble_from
  label: Preamble From
  dtype: enum
  default: samples
  options: [samples, file]
  option_labels: [Samples, A file]
  hide: ${ 'part' if wanted == 'preamble' else 'all' }
- id: preamble
  label: Preamble
  dtype: raw
  default: '[]'
  hide: ${ 'none' if wanted == 'preamble' and preamble_from == 'samples' else 'all' }
- id: preamble_file
  label: Preamble File
  dtype: file_open
  hide: ${ 'none' if wanted == 'preamble' and preamble_from == 'file' else 'all' }
- id: sample_rate
  label: Sample Rate (1/s)
  dtype: real
  default: '0'
  hide: ${ ('none' if sample_rate or (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True') else 'part') }
- id: mode
  label: Mode
  category: Adaptation
  dtype: enum
  default: live
  options: [live, offline]
  option_labels: [Live, Offline]
- id: snapshots
  label: Window (samples)
  category: Adaptation
  dtype: int
  default: '1024'
- id: bands
  label: Bands
  category: Adaptation
  dtype: raw
  default: '"auto"'
  options: ['"auto"', '1', '2', '4', '8', '16', '32', '64', '128', '256', '512', '1024']
  option_labels: [Automatic, '1', '2', '4', '8', '16', '32', '64', '128', '256', '512', '1024']
  hide: ${ ('none' if bands != 'auto' else 'part') if (wanted not in ('strongest', 'bursts') and not (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True')) else 'all' }
- id: learn
  label: Learn
  category: Adaptation
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ ('none' if learn == 'False' else 'part') if wanted == 'direction' else 'all' }
- id: method
  label: Method
  category: Adaptation
  dtype: raw
  default: '"pmp-ssm-cal"'
  options: ['"pmp-ssm-cal"', '"pmp-ssm"', '"inc-est"', '"inc-meps"', '"inc-sub"', '"inc-sv"', '"inc-os"', '"inc-spss"', '"fadl"', '"delay-and-sum"', '"mvdr"', '"diagonal-loading"', '"worst-case"']
  option_labels: [pmp-ssm-cal, pmp-ssm, inc-est, inc-meps, inc-sub, inc-sv, inc-os, inc-spss, fadl, delay-and-sum, mvdr, diagonal-loading, worst-case]
  hide: ${ 'none' if wanted == 'direction' else 'all' }
- id: interferers
  label: Interferer Sectors (deg)
  category: Adaptation
  dtype: raw
  default: None
  hide: ${ 'part' if wanted == 'direction' else 'all' }
- id: solver
  label: Solver
  category: Adaptation
  dtype: enum
  default: newton
  options: [newton, cvxpy]
  option_labels: [Newton, cvxpy (slow reference)]
  hide: ${ 'part' if wanted == 'direction' and method == 'pmp-ssm' else 'all' }
- id: max_update_rate
  label: Max Updates (1/s)
  category: Adaptation
  dtype: real
  default: '22'
  hide: ${ 'part' if mode == 'live' else 'all' }
- id: forgetting
  label: Forgetting (0 to 1)
  category: Adaptation
  dtype: real
  default: '0'
  hide: ${ ('none' if forgetting else 'part') }
- id: forward_backward
  label: Forward-Backward
  category: Adaptation
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if wanted == 'direction' else 'all' }
- id: hold
  label: Hold
  category: Control
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ ('none' if hold else 'part') }
- id: bypass
  label: Bypass
  category: Control
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ ('none' if bypass else 'part') }
- id: frequency_offset
  label: Frequency Offset (Hz)
  category: Stream
  dtype: raw
  default: None
  hide: ${ ('none' if frequency_offset is not None else 'part') if wanted == 'direction' and units == 'metres' else 'all' }
- id: vector
  label: Input
  category: Stream
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One stream per element, One vector stream]
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ num_elements if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else min(num_elements, 64) }
- id: control
  domain: message
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ min(len((list(look) if hasattr(look, '__len__') else [look])) if wanted == 'direction' else max(sources, 1) if wanted == 'strongest' else 1, 16) }
- label: w
  domain: stream
  dtype: complex
  vlen: ${ num_elements }
  multiplicity: ${ min(len((list(look) if hasattr(look, '__len__') else [look])) if wanted == 'direction' else max(sources, 1) if wanted == 'strongest' else 1, 16) }
  optional: true
- id: status
  domain: message
  optional: true
- id: weights
  domain: message
  optional: true
asserts:
- '${ (check := lambda _: 2 <= num_elements <= 64) }'
- ${ check('Elements must be from 2 to 64') }
- "${ (check := lambda _: not (wanted == 'direction' and geometry == 'grid') or (columns > 0 and num_elements % columns == 0)) }"
- ${ check('Columns must divide the Elements evenly') }
- "${ (check := lambda _: not (wanted == 'direction' and geometry in ('ula', 'grid')) or (spacing > 0)) }"
- ${ check('Spacing must be above 0') }
- "${ (check := lambda _: not (wanted == 'direction' and geometry == 'uca') or (radius > 0)) }"
- ${ check('Radius must be above 0') }
- "${ (check := lambda _: not (wanted == 'direction' and geometry == 'custom') or (isinstance(positions, str) or len(positions) == num_elements and {len(each) if hasattr(each, '__len__') else 0 for each in positions} in ({2}, {3}))) }"
- ${ check('Positions must be a list of one (x, y) or (x, y, z) for each of the Elements') }
- "${ (check := lambda _: not (wanted == 'direction' and geometry == 'file') or (positions_file)) }"
- ${ check('Choose a Positions File') }
- "${ (check := lambda _: not (wanted == 'direction' and units == 'metres') or (frequency > 0)) }"
- ${ check('Frequency must be above 0') }
- "${ (check := lambda _: not (wanted == 'direction') or (1 <= len((list(look) if hasattr(look, '__len__') else [look])) <= 16 and all(hasattr(each, 'real') and abs(each) <= 720 for each in (list(look) if hasattr(look, '__len__') else [look])))) }"
- ${ check('Look must be an angle from -720 to 720 degrees, or a list of up to 16') }
- "${ (check := lambda _: not (wanted == 'direction') or (geometry != 'ula' or all(abs(each) <= 90 for each in (list(look) if hasattr(look, '__len__') else [look])))) }"
- ${ check('On a line, Look must be from -90 to 90 degrees') }
- "${ (check := lambda _: not (wanted == 'direction') or (len((list(elevation) if hasattr(elevation, '__len__') else [elevation])) in (1, len((list(look) if hasattr(look, '__len__') else [look]))) and all(hasattr(each, 'real') and abs(each) <= 90 for each in (list(elevation) if hasattr(elevation, '__len__') else [elevation])))) }"
- "${ check('Elevation must be from -90 to 90 degrees: one value, or one for each Look') }"
- "${ (check := lambda _: not (wanted == 'direction') or (0.1 <= sector <= 60)) }"
- ${ check('Sector must be from 0.1 to 60') }
- "${ (check := lambda _: not (wanted == 'strongest') or (1 <= sources <= 16)) }"
- ${ check('Senders must be from 1 to 16') }
- "${ (check := lambda _: not (wanted == 'strongest') or (sources <= num_elements)) }"
- ${ check('Senders must be no more than the Elements') }
- "${ (check := lambda _: not (wanted in ('direction', 'strongest', 'bursts')) or (on_channel == 'False' or not wanted == 'direction' or not (method != 'pmp-ssm-cal' or learn == 'False' or forward_backward == 'True'))) }"
- ${ check('Only One Channel needs the Method pmp-ssm-cal, Learn, and no Forward-Backward') }
- "${ (check := lambda _: not ((wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True')) or (hasattr(wanted_band, '__len__') and len(wanted_band) == 2 and wanted_band[0] < wanted_band[1])) }"
- ${ check('Channel must be a low and a higher edge, such as (-6250, 6250)') }
- "${ (check := lambda _: not ((wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True')) or (not sample_rate or not hasattr(wanted_band, '__len__') or all(abs(each) <= sample_rate / 2 for each in wanted_band))) }"
- ${ check('Channel must lie within half the Sample Rate to either side of 0') }
- "${ (check := lambda _: not (wanted == 'preamble' and preamble_from == 'samples') or (hasattr(preamble, '__len__') and any(preamble))) }"
- ${ check('Preamble must be a list of samples that are not all zero') }
- "${ (check := lambda _: not (wanted == 'preamble' and preamble_from == 'file') or (preamble_file)) }"
- ${ check('Choose a Preamble File') }
- '${ (check := lambda _: 0 <= sample_rate) }'
- ${ check('Sample Rate must be at least 0') }
- '${ (check := lambda _: 1 <= snapshots <= 1000000) }'
- ${ check('Window must be from 1 to 1000000') }
- "${ (check := lambda _: not (wanted not in ('strongest', 'bursts') and not (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True')) or (bands in ('auto', 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024))) }"
- ${ check('Bands must be Automatic, or a power of two up to 1024') }
- "${ (check := lambda _: not (wanted not in ('strongest', 'bursts') and not (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True')) or (isinstance(bands, str) or bands * num_elements**2 <= 262144)) }"
- ${ check('Bands times the square of Elements must be at most 262144') }
- "${ (check := lambda _: not (wanted not in ('strongest', 'bursts') and not (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True')) or (bands in ('auto', 1) or forward_backward == 'False' or not wanted == 'direction')) }"
- ${ check('With Forward-Backward, Bands must be Automatic or 1') }
- "${ (check := lambda _: not (wanted == 'direction') or (callable(method) or method in ('pmp-ssm-cal', 'pmp-ssm', 'inc-est', 'inc-meps', 'inc-sub', 'inc-sv', 'inc-os', 'inc-spss', 'fadl', 'delay-and-sum', 'mvdr', 'diagonal-loading', 'worst-case'))) }"
- ${ check('Method must be one from its menu, or a function') }
- "${ (check := lambda _: not (wanted == 'direction') or (method not in ('inc-meps', 'inc-spss') or geometry not in ('uca', 'grid'))) }"
- ${ check('The Methods inc-meps and inc-spss need a line') }
- "${ (check := lambda _: not (wanted == 'direction') or (interferers is None or all(hasattr(each, '__len__') and len(each) == 2 for each in interferers))) }"
- ${ check('Interferer Sectors must be None, or a list of (from, to) pairs') }
- "${ (check := lambda _: not (mode == 'live') or (0 <= max_update_rate)) }"
- ${ check('Max Updates must be at least 0') }
- '${ (check := lambda _: 0 <= forgetting <= 0.9999) }'
- ${ check('Forgetting must be from 0 to 0.9999') }
- "${ (check := lambda _: not (wanted == 'direction') or (forward_backward == 'False' or geometry != 'uca' or num_elements % 2 == 0)) }"
- ${ check('On a circle, Forward-Backward needs an even number of Elements') }
- "${ (check := lambda _: not (wanted == 'direction' and units == 'metres') or (frequency_offset is None or hasattr(frequency_offset, 'real'))) }"
- ${ check('Frequency Offset must be None or a number') }
templates:
  imports: from gnuradio import pmpssm
  make: |-
    pmpssm.adaptive_beamformer(
        bursts=${wanted == 'bursts'},
        num_elements=${num_elements},
    % if wanted == 'direction':
        geometry='${'custom' if geometry == 'file' else geometry}',
    % endif
    % if wanted == 'direction' and geometry == 'grid':
        columns=${columns},
    % endif
    % if wanted == 'direction' and geometry in ('ula', 'grid'):
        spacing=${spacing},
    % endif
    % if wanted == 'direction' and geometry == 'uca':
        radius=${radius},
    % endif
    % if wanted == 'direction' and geometry == 'custom':
        positions=${positions},
    % endif
    % if wanted == 'direction' and geometry == 'file':
        positions=${positions_file},
    % endif
    % if wanted == 'direction' and units == 'metres':
        frequency=${frequency},
    % endif
    % if wanted == 'direction':
        look=(${look}),
    % else:
        look=None,
    % endif
    % if wanted == 'direction':
        elevation=(${elevation}),
    % endif
    % if wanted == 'direction':
        sector=${sector},
    % endif
    % if wanted == 'strongest':
        sources=${sources},
    % endif
    % if (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True'):
        wanted_band=(${wanted_band}),
    % endif
    % if wanted == 'preamble' and preamble_from == 'samples':
        preamble=${preamble},
    % endif
    % if wanted == 'preamble' and preamble_from == 'file':
        preamble=${preamble_file},
    % endif
        sample_rate=${sample_rate} or None,
        mode='${mode}',
        snapshots=${snapshots},
    % if wanted not in ('strongest', 'bursts') and not (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True'):
        bands=${bands},
    % endif
    % if wanted == 'direction':
        learn=${learn},
    % endif
    % if wanted == 'direction':
        method=${method},
    % endif
    % if wanted == 'direction':
        interferers=${interferers},
    % endif
    % if wanted == 'direction':
        solver='${solver}',
    % endif
    % if mode == 'live':
        max_update_rate=${max_update_rate},
    % endif
        forgetting=${forgetting},
    % if wanted == 'direction':
        forward_backward=${forward_backward},
    % endif
        hold=${hold},
        bypass=${bypass},
    % if wanted == 'direction' and units == 'metres':
        frequency_offset=${frequency_offset},
    % endif
        vector=${vector},
    )
  callbacks:
  - |
    % if wanted == 'direction' and units == 'metres':
    set_frequency(${frequency})\
    % endif
  - |
    % if wanted == 'direction':
    set_look((${look}))\
    % endif
  - |
    % if wanted == 'direction':
    set_elevation((${elevation}))\
    % endif
  - |
    % if wanted == 'direction':
    set_sector(${sector})\
    % endif
  - |
    % if (wanted == 'channel' or wanted in ('direction', 'strongest', 'bursts') and on_channel == 'True'):
    set_wanted_band((${wanted_band}))\
    % endif
  - |
    % if wanted == 'direction':
    set_method(${method})\
    % endif
  - |
    % if mode == 'live':
    set_max_update_rate(${max_update_rate})\
    % endif
  - set_hold(${hold})
  - set_bypass(${bypass})
documentation: |-
  Passes the wanted signal, and nulls the interferers. The channels must be coherent.

  Input:
    in: one complex stream per element, or one of vectors.
    control: a dict, or a pair (key . value), of look, elevation, sector, wanted_band, frequency, method, hold, bypass and reset. With beam, it steers that beam alone.

  Output:
    out: each beam, one sample per snapshot.
    w: each beam's M weights, once per window. While it is connected, Automatic stays at one band.
    status: a dict per update, with ok, faults, directions, powers, sinr_db and the weights.
    weights: a PDU of the M weights, per update or change.

  Parameters:
    Wanted: only a direction needs a geometry and calibrated phases. The strongest senders are combined from all antennas, through fading. A channel passes the sender on it, and nulls what also lies outside it. Whatever keys up is passed from anywhere, and what is always on is nulled. A preamble passes whoever sends it. The last is for spread-spectrum signals: it nulls all that stands above the noise, a strong wanted signal too.
    Elements: M, the number of antennas.
    Geometry: a line lies along +x with element 0 first; a circle has element 0 on +y and counts clockwise; a grid counts row by row, with each row along +x.
    Length Unit: of Spacing, Radius and Positions. Metres need the Frequency.
    Columns: the elements in each row of a grid.
    Positions: one (x, y) or (x, y, z) per element.
    Positions File: text, with a row per element.
    Frequency (Hz): the carrier at the antennas.
    Look (deg): degrees from broadside (+y), positive towards +x. A list, such as [-28, 20], gives a beam for each.
    Elevation (deg): above the x-y plane; one value, or one for each Look.
    Sector (+- deg): the signal lies in Look +- Sector.
    Senders: so many of the strongest, each on an output of its own with the others nulled.
    Only One Channel: also says on which channel the sender is.
    Channel (Hz): its low and high edge, from the centre of the stream. The beam holds nothing outside it.
    Preamble: the complex samples that the sender repeats, at this stream's rate.
    Preamble File: or a one-channel recording of them, such as a File Sink writes.
    Sample Rate (1/s): 0 takes it from an rx_rate tag. A Channel needs it. With it and the Frequency, each band is steered for its own frequency.
    Mode: Live never waits, and uses the newest weights there are: for radios. Offline gives the same output whatever the timing: for files and tests.
    Window (samples): K. The weights can change once a window. Live, it is at most 1024.
    Bands: subbands with weights of their own, which null through channel delays, echoes and a crowded band. Automatic uses as many as help.
    Learn: with pmp-ssm-cal, refines the weights on the samples, remembers past interferers and nulls a new one at once. No uses each window's covariance alone.
    Method: pmp-ssm-cal fits the array's errors; pmp-ssm is the paper's; the rest are for comparison. It may be a variable, or a function of your own.
    Interferer Sectors (deg): None finds them in the data; or such as [(25, 35), (45, 55)].
    Solver: for the spectrum matching of pmp-ssm.
    Max Updates (1/s): in live mode, on average; 0 for no limit.
    Forgetting (0 to 1): the weight of a window relative to the next. With 0 the memory chooses its own length.
    Forward-Backward: also averages the matrix with its mirror image. Only for a well-calibrated array that is symmetric about its centre.
    Hold: keeps the weights.
    Bypass: passes element 0 alone.
    Frequency Offset (Hz): an rx_freq tag rescales an array in metres. Behind a converter or a translating filter, give the frequency at the antennas less the tag's.
file_format: 1
