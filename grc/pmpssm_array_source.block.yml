# Written by `./run python -m grc_source`. Make changes there.
id: pmpssm_array_source
label: Array Source
category: '[PMP-SSM]'
flags:
- python
- throttle
parameters:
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
- id: units
  label: Length Unit
  dtype: enum
  default: wavelengths
  options: [wavelengths, metres]
  option_labels: [Wavelengths, Metres]
- id: columns
  label: Columns
  dtype: int
  default: '2'
  hide: ${ 'none' if geometry == 'grid' else 'all' }
- id: spacing
  label: Spacing
  dtype: real
  default: '0.5'
  hide: ${ 'none' if geometry in ('ula', 'grid') else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: '0.35'
  hide: ${ 'none' if geometry == 'uca' else 'all' }
- id: positions
  label: Positions
  dtype: raw
  default: '[(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]'
  hide: ${ 'part' if geometry == 'custom' else 'all' }
- id: positions_file
  label: Positions File
  dtype: file_open
  hide: ${ 'none' if geometry == 'file' else 'all' }
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 300e6
  hide: ${ 'none' if units == 'metres' else 'all' }
- id: look
  label: Look (deg)
  dtype: real
  default: '0'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: interferer_angles
  label: Interferers (deg)
  dtype: real_vector
  default: '[30, 50]'
- id: inr_db
  label: INR (dB)
  dtype: real_vector
  default: '30'
  hide: ${ 'none' if (interferer_angles is None or len(interferer_angles)) else 'all' }
- id: sample_rate
  label: Sample Rate (1/s)
  dtype: real
  default: 1e6
- id: waveform
  label: Waveform
  category: Signal
  dtype: string
  default: gaussian
  options: [gaussian, tone, qpsk, fm, chirp]
  option_labels: [Gaussian, Tone, QPSK, FM, Chirp]
  hide: part
- id: samples_per_symbol
  label: Samples per Symbol
  category: Signal
  dtype: int
  default: '1'
  hide: ${ 'part' if (waveform == 'qpsk' or 'qpsk' in str(interferer_waveforms)) else 'all' }
- id: elevation
  label: Elevation (deg)
  category: Signal
  dtype: real
  default: '0'
  hide: ${ ('none' if elevation else 'part') }
- id: bandwidth
  label: Bandwidth
  category: Signal
  dtype: real
  default: '1'
  hide: ${ ('none' if bandwidth != 1 else 'part') }
- id: centre
  label: Centre
  category: Signal
  dtype: real
  default: '0'
  hide: ${ ('none' if centre != 0 else 'part') }
- id: fading
  label: Fading
  category: Signal
  dtype: real
  default: '0'
  hide: ${ ('none' if fading != 0 else 'part') }
- id: duty
  label: Duty
  category: Signal
  dtype: real
  default: '1'
  hide: ${ ('none' if duty != 1 else 'part') }
- id: turn_angles
  label: Takes Turns With (deg)
  category: Signal
  dtype: real_vector
  default: '[]'
  hide: ${ ('none' if turn_angles is None or len(turn_angles) else 'part') }
- id: period
  label: Period (samples)
  category: Signal
  dtype: int
  default: '20000'
  hide: part
- id: preamble
  label: Preamble
  category: Signal
  dtype: raw
  default: None
  hide: ${ ('none' if preamble is not None else 'part') }
- id: interferer_waveforms
  label: Waveforms
  category: Interferers
  dtype: raw
  default: '"gaussian"'
  options: ['"gaussian"', '"tone"', '"qpsk"', '"fm"', '"chirp"']
  option_labels: [Gaussian, Tone, QPSK, FM, Chirp]
  hide: part
- id: interferer_elevations
  label: Elevations (deg)
  category: Interferers
  dtype: real_vector
  default: '0'
  hide: ${ ('none' if interferer_elevations is None or list(interferer_elevations) != [0] else 'part') }
- id: interferer_bandwidths
  label: Bandwidths
  category: Interferers
  dtype: real_vector
  default: '1'
  hide: ${ ('none' if interferer_bandwidths is None or list(interferer_bandwidths) != [1] else 'part') }
- id: interferer_centres
  label: Centres
  category: Interferers
  dtype: real_vector
  default: '0'
  hide: ${ ('none' if interferer_centres is None or list(interferer_centres) != [0] else 'part') }
- id: interferer_duties
  label: Duties
  category: Interferers
  dtype: real_vector
  default: '1'
  hide: ${ ('none' if interferer_duties is None or list(interferer_duties) != [1] else 'part') }
- id: interferer_speeds
  label: Speeds
  category: Interferers
  dtype: real_vector
  default: '0'
  hide: ${ ('none' if interferer_speeds is None or list(interferer_speeds) != [0] else 'part') }
- id: interferer_fadings
  label: Fadings
  category: Interferers
  dtype: real_vector
  default: '0'
  hide: ${ ('none' if interferer_fadings is None or list(interferer_fadings) != [0] else 'part') }
- id: look_error
  label: Look Error (deg)
  category: Errors
  dtype: real
  default: '0'
  hide: ${ ('none' if look_error != 0 else 'part') }
- id: position_error
  label: Position Error (wavelengths)
  category: Errors
  dtype: real
  default: '0'
  hide: ${ ('none' if position_error != 0 else 'part') }
- id: gain_error_db
  label: Gain Error (dB)
  category: Errors
  dtype: real
  default: '0'
  hide: ${ ('none' if gain_error_db != 0 else 'part') }
- id: phase_error_deg
  label: Phase Error (deg)
  category: Errors
  dtype: real
  default: '0'
  hide: ${ ('none' if phase_error_deg != 0 else 'part') }
- id: channel_delay
  label: Channel Delay (samples)
  category: Errors
  dtype: real
  default: '0'
  hide: ${ ('none' if channel_delay != 0 else 'part') }
- id: echoes
  label: Echoes
  category: Errors
  dtype: int
  default: '0'
  hide: ${ ('none' if echoes else 'part') }
- id: dc_db
  label: DC (dB)
  category: Errors
  dtype: raw
  default: None
  hide: ${ ('none' if dc_db is not None else 'part') }
- id: image_db
  label: IQ Image (dB)
  category: Errors
  dtype: raw
  default: None
  hide: ${ ('none' if image_db is not None else 'part') }
- id: seed
  label: Seed
  category: Stream
  dtype: int
  default: '0'
  hide: ${ ('none' if seed else 'part') }
- id: length
  label: Length (samples)
  category: Stream
  dtype: int
  default: '0'
  hide: ${ ('none' if length else 'part') }
- id: vector
  label: Output
  category: Stream
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One stream per element, One vector stream]
  hide: part
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ num_elements if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else min(num_elements, 64) }
- label: ref
  domain: stream
  dtype: complex
  optional: true
- id: truth
  domain: message
  optional: true
asserts:
- '${ (check := lambda _: 2 <= num_elements <= 64) }'
- ${ check('Elements must be from 2 to 64') }
- "${ (check := lambda _: not (geometry == 'grid') or (columns > 0 and num_elements % columns == 0)) }"
- ${ check('Columns must divide the Elements evenly') }
- "${ (check := lambda _: not (geometry in ('ula', 'grid')) or (spacing > 0)) }"
- ${ check('Spacing must be above 0') }
- "${ (check := lambda _: not (geometry == 'uca') or (radius > 0)) }"
- ${ check('Radius must be above 0') }
- "${ (check := lambda _: not (geometry == 'custom') or (isinstance(positions, str) or len(positions) == num_elements and {len(each) if hasattr(each, '__len__') else 0 for each in positions} in ({2}, {3}))) }"
- ${ check('Positions must be a list of one (x, y) or (x, y, z) for each of the Elements') }
- "${ (check := lambda _: not (geometry == 'file') or (positions_file)) }"
- ${ check('Choose a Positions File') }
- "${ (check := lambda _: not (units == 'metres') or (frequency > 0)) }"
- ${ check('Frequency must be above 0') }
- '${ (check := lambda _: -720 <= look <= 720) }'
- ${ check('Look must be from -720 to 720') }
- "${ (check := lambda _: geometry != 'ula' or -90 <= look <= 90) }"
- ${ check('On a line, Look must be from -90 to 90 degrees') }
- '${ (check := lambda _: -200 <= snr_db <= 120) }'
- ${ check('SNR must be from -200 to 120') }
- '${ (check := lambda _: all(-200 <= each <= 120 for each in inr_db)) }'
- ${ check('INR must be from -200 to 120') }
- '${ (check := lambda _: len(inr_db) in (1, len(interferer_angles)) or len(interferer_angles) == 0) }'
- ${ check('INR must be one value, or one for each interferer') }
- '${ (check := lambda _: 0 <= sample_rate) }'
- ${ check('Sample Rate must be at least 0') }
- "${ (check := lambda _: waveform in ('gaussian', 'tone', 'qpsk', 'fm', 'chirp')) }"
- ${ check('Waveform must be one from its menu') }
- '${ (check := lambda _: 1 <= samples_per_symbol <= 64) }'
- ${ check('Samples per Symbol must be from 1 to 64') }
- '${ (check := lambda _: -90 <= elevation <= 90) }'
- ${ check('Elevation must be from -90 to 90') }
- '${ (check := lambda _: 0.005 <= bandwidth <= 1) }'
- ${ check('Bandwidth must be from 0.005 to 1') }
- '${ (check := lambda _: -0.5 <= centre <= 0.5) }'
- ${ check('Centre must be from -0.5 to 0.5') }
- '${ (check := lambda _: 0 <= fading <= 1000) }'
- ${ check('Fading must be from 0 to 1000') }
- '${ (check := lambda _: 0 <= duty <= 1) }'
- ${ check('Duty must be from 0 to 1') }
- '${ (check := lambda _: 1 <= period) }'
- ${ check('Period must be at least 1') }
- '${ (check := lambda _: preamble is None or 0 < len(preamble) <= round(duty * period)) }'
- ${ check('Preamble must be None, or samples that fit into Duty times Period') }
- "${ (check := lambda _: interferer_waveforms in ('gaussian', 'tone', 'qpsk', 'fm', 'chirp') or all(each in ('gaussian', 'tone', 'qpsk', 'fm', 'chirp') for each in interferer_waveforms) and len(interferer_waveforms) in (1, len(interferer_angles))) }"
- ${ check('Waveforms must be one from its menu, or a list with one for each interferer') }
- '${ (check := lambda _: all(-90 <= each <= 90 for each in interferer_elevations)) }'
- ${ check('Elevations must be from -90 to 90') }
- '${ (check := lambda _: len(interferer_elevations) in (1, len(interferer_angles)) or len(interferer_angles) == 0) }'
- ${ check('Elevations must be one value, or one for each interferer') }
- '${ (check := lambda _: all(0.005 <= each <= 1 for each in interferer_bandwidths)) }'
- ${ check('Bandwidths must be from 0.005 to 1') }
- '${ (check := lambda _: len(interferer_bandwidths) in (1, len(interferer_angles)) or len(interferer_angles) == 0) }'
- ${ check('Bandwidths must be one value, or one for each interferer') }
- '${ (check := lambda _: all(-0.5 <= each <= 0.5 for each in interferer_centres)) }'
- ${ check('Centres must be from -0.5 to 0.5') }
- '${ (check := lambda _: len(interferer_centres) in (1, len(interferer_angles)) or len(interferer_angles) == 0) }'
- ${ check('Centres must be one value, or one for each interferer') }
- '${ (check := lambda _: all(0 <= each <= 1 for each in interferer_duties)) }'
- ${ check('Duties must be from 0 to 1') }
- '${ (check := lambda _: len(interferer_duties) in (1, len(interferer_angles)) or len(interferer_angles) == 0) }'
- ${ check('Duties must be one value, or one for each interferer') }
- '${ (check := lambda _: all(-10000 <= each <= 10000 for each in interferer_speeds)) }'
- ${ check('Speeds must be from -10000 to 10000') }
- '${ (check := lambda _: len(interferer_speeds) in (1, len(interferer_angles)) or len(interferer_angles) == 0) }'
- ${ check('Speeds must be one value, or one for each interferer') }
- '${ (check := lambda _: all(0 <= each <= 1000 for each in interferer_fadings)) }'
- ${ check('Fadings must be from 0 to 1000') }
- '${ (check := lambda _: len(interferer_fadings) in (1, len(interferer_angles)) or len(interferer_angles) == 0) }'
- ${ check('Fadings must be one value, or one for each interferer') }
- '${ (check := lambda _: -180 <= look_error <= 180) }'
- ${ check('Look Error must be from -180 to 180') }
- '${ (check := lambda _: 0 <= position_error <= 1) }'
- ${ check('Position Error must be from 0 to 1') }
- '${ (check := lambda _: 0 <= gain_error_db <= 20) }'
- ${ check('Gain Error must be from 0 to 20') }
- '${ (check := lambda _: 0 <= phase_error_deg <= 1000) }'
- ${ check('Phase Error must be from 0 to 1000') }
- '${ (check := lambda _: 0 <= channel_delay <= 100) }'
- ${ check('Channel Delay must be from 0 to 100') }
- '${ (check := lambda _: 0 <= echoes <= 16) }'
- ${ check('Echoes must be from 0 to 16') }
- '${ (check := lambda _: dc_db is None or -200 <= dc_db <= 120) }'
- ${ check('DC must be None, or from -200 to 120') }
- '${ (check := lambda _: image_db is None or -200 <= image_db <= 0) }'
- ${ check('IQ Image must be None, or from -200 to 0') }
- '${ (check := lambda _: 0 <= seed) }'
- ${ check('Seed must be at least 0') }
- '${ (check := lambda _: 0 <= length) }'
- ${ check('Length must be at least 0') }
templates:
  imports: from gnuradio import pmpssm
  make: |-
    pmpssm.array_source(
        num_elements=${num_elements},
        geometry='${'custom' if geometry == 'file' else geometry}',
    % if geometry == 'grid':
        columns=${columns},
    % endif
    % if geometry in ('ula', 'grid'):
        spacing=${spacing},
    % endif
    % if geometry == 'uca':
        radius=${radius},
    % endif
    % if geometry == 'custom':
        positions=${positions},
    % endif
    % if geometry == 'file':
        positions=${positions_file},
    % endif
    % if units == 'metres':
        frequency=${frequency},
    % endif
        look=${look},
        snr_db=${snr_db},
        interferer_angles=${interferer_angles},
        inr_db=${inr_db},
        sample_rate=${sample_rate},
        waveform=${waveform},
        samples_per_symbol=${samples_per_symbol},
        elevation=${elevation},
        bandwidth=${bandwidth},
        centre=${centre},
        fading=${fading},
        duty=${duty},
        turn_angles=${turn_angles},
        period=${period},
        preamble=${preamble},
        interferer_waveforms=${interferer_waveforms},
        interferer_elevations=${interferer_elevations},
        interferer_bandwidths=${interferer_bandwidths},
        interferer_centres=${interferer_centres},
        interferer_duties=${interferer_duties},
        interferer_speeds=${interferer_speeds},
        interferer_fadings=${interferer_fadings},
        look_error=${look_error},
        position_error=${position_error},
        gain_error_db=${gain_error_db},
        phase_error_deg=${phase_error_deg},
        channel_delay=${channel_delay},
        echoes=${echoes},
        dc_db=${dc_db},
        image_db=${image_db},
        seed=${seed},
        length=${length},
        vector=${vector},
    )
  callbacks:
  - set_look(${look})
  - set_snr_db(${snr_db})
  - "set_scene(**{'interferer_angles': ${interferer_angles}, 'inr_db': ${inr_db}, 'interferer_waveforms': ${interferer_waveforms}, 'interferer_elevations': ${interferer_elevations}, 'interferer_bandwidths': ${interferer_bandwidths}, 'interferer_centres': ${interferer_centres}, 'interferer_duties': ${interferer_duties}, 'interferer_speeds': ${interferer_speeds}, 'interferer_fadings': ${interferer_fadings}})"
  - "set_scene(**{'waveform': ${waveform}})"
  - "set_scene(**{'samples_per_symbol': ${samples_per_symbol}})"
  - "set_scene(**{'elevation': ${elevation}})"
  - "set_scene(**{'bandwidth': ${bandwidth}})"
  - "set_scene(**{'centre': ${centre}})"
  - "set_scene(**{'fading': ${fading}})"
  - "set_scene(**{'duty': ${duty}})"
  - "set_scene(**{'turn_angles': ${turn_angles}})"
  - "set_scene(**{'period': ${period}})"
  - "set_scene(**{'preamble': ${preamble}})"
  - "set_scene(**{'look_error': ${look_error}})"
  - "set_scene(**{'position_error': ${position_error}})"
  - "set_scene(**{'gain_error_db': ${gain_error_db}})"
  - "set_scene(**{'phase_error_deg': ${phase_error_deg}})"
  - "set_scene(**{'channel_delay': ${channel_delay}})"
  - "set_scene(**{'echoes': ${echoes}})"
  - "set_scene(**{'dc_db': ${dc_db}})"
  - "set_scene(**{'image_db': ${image_db}})"
documentation: |-
  Simulates an array that hears a signal and any number of interferers, over white noise of unit power. The sources and the errors can change while it runs.

  Output:
    out: one complex stream per element, or one of vectors.
    ref: the signal's own waveform, for the Reference SINR Sink.
    truth: the ground truth, for the True SINR Sink.

  Parameters:
    Elements: M, the number of antennas.
    Geometry: a line lies along +x with element 0 first; a circle has element 0 on +y and counts clockwise; a grid counts row by row, with each row along +x.
    Length Unit: of Spacing, Radius and Positions. Metres need the Frequency.
    Columns: the elements in each row of a grid.
    Positions: one (x, y) or (x, y, z) per element.
    Positions File: text, with a row per element.
    Frequency (Hz): the carrier at the antennas.
    Look (deg): where the signal is, in degrees from broadside (+y), positive towards +x.
    SNR (dB): per element, while the signal is on.
    INR (dB): likewise. This and all on the tab Interferers take one value, or a list with one for each interferer.
    Sample Rate (1/s): paces the stream in place of a Throttle; 0 for as fast as possible.
    Samples per Symbol: of QPSK. Above 1 it has root-raised-cosine pulses of roll-off 0.35.
    Elevation (deg): above the x-y plane.
    Bandwidth: as a share of the sample rate.
    Centre: its frequency, as a share of the same.
    Fading: Rayleigh fading, on each antenna its own: the largest Doppler shift in cycles per million samples, so Hz at 1 MS/s.
    Duty: the share of each Period for which it is on.
    Takes Turns With (deg): more senders like the signal, who have a Period each. Whoever is on is the signal.
    Period (samples): of the preamble, turns and pulses.
    Preamble: samples that the signal sends at the start of each Period.
    Waveforms: such as ["tone", "qpsk"].
    Speeds: in degrees per million samples.
    Look Error (deg): added to Look.
    Position Error (wavelengths): each element is off by up to this much, uniformly.
    Gain Error (dB): the standard deviation over the channels.
    Phase Error (deg): likewise.
    Channel Delay (samples): each channel is up to this much early or late on channel 0.
    Echoes: of each source, from anywhere, 6 to 12 dB down and 1 to 4 samples late.
    DC (dB): each channel's, against its noise.
    IQ Image (dB): each channel's, against what it hears, such as -30.
    Seed: the same one gives the same errors and samples.
    Length (samples): 0 for no end.
file_format: 1
