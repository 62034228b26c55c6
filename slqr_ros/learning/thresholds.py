"""Every threshold of the learner, each with its unit and its reason.

One set serves every task. A window is `learning.window`, or the data's period if that is longer.
The tolerances and step sizes of the numerical methods decide nothing about the data, and stay
beside their code.
"""

# Levels of evidence, and time scales

HINT_SIGMAS = 2.0
"""Standard errors within which a value is still possible, and at which more noise is tried."""
SIGNIFICANT_SIGMAS = 3.0
"""Standard errors at which one entry, or one source of noise, is believed. Chance stays below."""
SURE_SIGMAS = 4.0
"""The same for the largest of many entries, as in an input's effect or a fit with B free."""
HORIZON_WINDOWS = 5
"""Windows over which a change is measured, so that neither noise nor drift passes for motion."""
EFFECT_WINDOWS = 30
"""Windows within which an input's effect must show. A longer lag would be a state of the plant."""
SHORT_SEGMENT_WINDOWS = 100
"""Windows. A shorter stretch does not resolve slow motion, so such stretches are fitted as one."""

# Data: breaks, spikes and memory

MAX_GAP_PERIODS = 5.5
"""Periods. Rows further apart are a break, since an input between them is unknown."""
MIN_STAMP_STEP_S = 1e-7
"""Seconds. Stamps that are closer differ only by rounding."""
MAX_VALUE = 1e12
"""Any unit. A larger value is a placeholder or a fault, and its square would swamp a fit."""
ABSENT_AFTER_S = 15.0
"""Seconds of u_h = 0 after which a person who is known to pause, as with keys, has left."""
MIN_SEGMENT_ROWS = 20
"""Rows. A shorter segment has too few frequencies to fit."""
MAX_ROWS_PER_WINDOW = 5
"""Rows. Faster signals are averaged down, which loses nothing at the plant's pace."""
SAME_PERIOD_SHARE = 5e-3
"""Relative difference of two periods that a clock's drift explains. It needs no resampling."""
MAX_JITTER_PERIODS = 0.99
"""Periods between the earliest and the latest stamp. Within one, the rows lie on an even grid."""
SPIKE_STEPS = 6.0
"""Usual steps from its neighbours' median at which a value is a spike. Noise does not reach it."""
MAX_HELD_ROWS = 48_000
"""Rows. Beyond this a random sample of the segments stands for the rest, to bound memory."""
MAX_HELD_STEPS = 3000
"""Steps of noise-free data that are kept. An exact fit gains nothing from more."""
MAX_STEP_PERIODS = 1.5
"""Periods. A longer step has lost a row, and with it an input."""
EXACT_JUMP_RATIO = 10.0
"""Times both neighbouring steps. No sampled linear plant moves so abruptly."""
JUMP_QUANTILE = 0.95
"""Quantile of a noisy state's moves over two rows, since averaging may spread a jump over both."""
JUMP_SIZE_RATIO = 4.0
"""Times that quantile. Gaussian noise does not reach it."""
JUMP_ABRUPTNESS_RATIO = 3.0
"""Times the moves just before and after. Quick but smooth motion stays below it."""
MIN_VARIANCE_BETWEEN_JUMPS = 0.2
"""Share of a state's variance. With less, jumps are how it moves, as a set point does."""
MIN_ROWS_BETWEEN_JUMPS = 0.7
"""Share of the rows. If cutting at the jumps leaves fewer, it costs more than it saves."""
MIN_EDGE_SIGMAS = 2.0
"""Usual spreads of a state. A lane's edge lies further out than the person usually strays."""
MAX_LANDING_SHARE = 0.25
"""Share of a jump by which it may miss the other lane's edge, or a reset may miss zero."""
FALL_SIGMAS = 10.0
"""Usual spreads. Hard braking and sharp bends stay below it."""
MAX_DOUBLING_RATIO = 1.4
"""The time of a state's last doubling over the one before. It is 1 in a fall, and 2 on a ramp."""
EVENT_REACH = 2.0
"""Times the way from a quarter of an event's size. The person began it before it showed."""
MIN_FEEDTHROUGH_SHARE = 0.02
"""Share of an input's innovations that the state's must explain, for it to bias a fit."""
FEEDTHROUGH_OVER_CHANCE = 10.0
"""Times what chance would explain, so that a short segment shows none by accident."""

# Data: a state that is the slope of a noisy signal

SLOPE_POWER_RATIO = 2.0
"""Power at high frequencies over that at middle ones. Only differentiated noise rises so."""
NOISY_POWER_RATIO = 0.5
"""The same ratio. Below it, a state's high frequencies are motion and not noise."""
MIN_SLOPE_COHERENCE = 0.9
"""Coherence. A state and its own slope share one noise, which two sensors do not."""
MIN_SLOPE_QUADRATURE = 0.25
"""The part of that coherence which is out of phase, as a derivative is."""
MIN_COEFFICIENTS_PER_STATE = 4
"""Fourier coefficients in a band. With fewer, partial coherence is high by chance."""
SLOPE_DECIMATION_ROWS = 8
"""Rows that are averaged, after which a raw slope's noise is nearly white."""
SMOOTHED_SLOPE_DECIMATION_ROWS = 3
"""The same, for a slope that comes low-passed and so needs less."""
DITHER_RATIO = 2.0
"""Times a slope's own noise. So much white noise hides its tie to the other state."""

# Estimation: whether there is enough

MIN_NOISY_WINDOWS = 150
"""Windows. On less, the curvature of the likelihood says little about the errors."""
MIN_COVERAGE_CELLS = 10
"""Cells of a window each. Fewer give no correlation worth the name."""
COVERAGE_SIGMAS = 5
"""Standard errors by which a direction's correlation from cell to cell must exceed chance."""
EXACT_COVERAGE_RATIO = 30
"""Times the residual by which a direction of noise-free data must move, to fix its gain to 3 %."""
STILL_COVERAGE = 0.5
"""Share of the needed excitation. Below it, more time or more nudges will not move a direction."""
MIN_RELATIVE_SPREAD = 1e-9
"""Share of the liveliest signal's spread. A signal that varies less differs only by rounding."""
MIN_PERIOD_S = 9e-4
"""Seconds between rows. Few loggers exceed 1 kHz, so a shorter step suggests another unit."""
MAX_UNCHANGED_SHARE = 0.8
"""Share of the rows in which a state repeats its value. A working sensor's noise prevents that."""

# Estimation: noise-free data

MAX_EXACT_PLANT_MISFIT = 2e-2
"""Residual over the state's rate. It allows for a coarse simulator and for rounding."""
MAX_EXACT_HUMAN_MISFIT = 1e-3
"""Residual over the spread of u_h. It allows for rounding alone."""
HOPELESS_MISFIT = 0.4
"""Residual over the state's rate, beyond which no other reading of the inputs could fit exactly."""
MAX_JUMP_SHARE = 0.3
"""Share of the steps. If more are jumps, they are noise."""
MIN_EXACT_SHARE = 0.8
"""Share of the steps that must obey the fit. With fewer, the rest are no mere outliers."""
MAX_ROUNDING_CORRELATION = -0.35
"""Correlation of neighbouring residuals. Rounding gives -0.5, and a disturbance 0 or more."""
CLEARLY_BETTER_MISFIT = 0.3
"""Ratio of two misfits, below which the inputs were surely smooth and not held."""
ALIKE_MISFIT = 3
"""The same ratio, below which both readings fit, and the one with more exact zeros is taken."""
MIN_UNTRIMMED_SHARE = 0.75
"""Share of the rows at which trimming stops. It lies below what an exact fit must keep."""
OUTLIER_SIGMAS = 4.5
"""Times the RMS residual. Rounding does not reach it in the steps that are held."""
LAG_MISSED_STEPS = 4
"""Missed steps that follow another. A jump upsets one step, and a lag several in a row."""
EXACT_ERROR_FACTOR = 5.0
"""Factor on the errors. What residual there is may be a misfit, which no averaging removes."""
MAX_PAPER_ERROR = 3e-3
"""Relative error of the paper's gain beside the exact fit's. More shows ill conditioning."""

# Estimation: the machine

REACTION_UNIT_S = 0.1
"""Seconds. Lags and delays are searched as far as for a window of this length, or further."""
TIMING_PRIOR_WINDOWS = 4.0
"""Windows: the prior's spread of an actuator's lag, and of its delay."""
MIN_RESIDUAL_SHARE = 3e-3
"""Share of the variance of a state's rate. Finer structure comes from how a log was smoothed."""
B_PRIOR_SHARE = 0.05
"""The prior's spread of an input's effect, as a share of the one given. Data sheets err so."""
MAX_MODELLED_FREQUENCY = 0.65
"""Share of the Nyquist frequency. Real sensors are seldom white above it."""
MAX_AXIS_COSINE = 0.99
"""Cosine between an input's direction and a state's, beyond which their noise is one source."""
RULED_OUT_LOG_LIKELIHOOD = 4.0
"""Log-likelihood by which one fit must fall short of another to be ruled out: odds of 50."""
USUAL_ENTRY_SHARE = 0.3
"""The prior's size of an entry of A that is not zero, as a share of the largest ones."""
EXOGENOUS_PRIOR_ODDS = 300.0
"""Odds that a state which no input drives, and which seems to feel no other, truly feels none."""
MIN_VARIANCE_FACTOR = 1.5
"""Factor on the posterior's variance, which the likelihood's curvature understates."""
SHORT_DRIVE_WINDOWS = 100.0
"""Windows for each state. With so few, the variance of either fit grows by its own size again."""
POSTERIOR_DEGREES_OF_FREEDOM = 12
"""Of the Student's t that is drawn from. The covariance is itself an estimate."""
MIN_DISTURBANCE_SHARE = 0.01
"""Share of a state's variance that a disturbance may build up over the drive without showing."""
MAX_EXOGENOUS_EFFECT = 0.02
"""The inputs' effect on a state, as a share of the largest. With less, it comes from outside."""

# Estimation: the given B

FREE_B_CHI_SQUARE = 6
"""Chi-square beyond its degrees of freedom that freeing B must promise, for that fit to be made."""
SUSPECT_TIMING_SIGMAS = 1.5
"""Of the prior. An input that is fitted so late may have a wrong B, so the free fit starts
afresh."""
MATERIAL_B_ERROR = 0.15
"""Share of an entry, or of its state's rate. The gains bear a smaller error."""
WRONG_UNIT_FACTOR = 2.0
"""Factor on an input's effect that no slip in B explains."""
SURE_B_FACTOR = 1.5
"""Factor that the error must surely exceed as well, before it refuses the gains."""
MAX_HIDDEN_FACTOR = 8.0
"""An actuator's lag over the time constant of the state that it drives. Few machines exceed it."""
MAX_STATE_SIZE = 1.0
"""A state's usual size, over the largest acceptable one that its cost stands for."""
ABSURD_COST_RATIO = 10.0
"""That size over the input's. Costs may all be scaled alike, so both limits must be passed."""

# Estimation: the person

RELAXED_EFFORT = 0.5
"""Share of their gain that a person keeps under an assist. It is the median of a study of 18."""
USUAL_RELIEF = 0.85
"""Share of an assist's push that a person leaves out of their own, from the same study."""
RELAXING_WINDOWS = 30
"""Windows: the time constant with which they relax, and with which they recover."""
PREVIEW_WINDOWS = (1.5, 3.0, 5.0, 8.0)
"""Windows: the stages of what is to come. Together they reach as far as a driver looks."""
RATE_WINDOWS = (0.2, 3.0)
"""Windows over which they may judge a rate: that of a position, or a state that lags another."""
KEEP_TERM_SIGMAS = 4.0
"""Standard errors at which a trim, a rate or a preview is believed. A drift can mimic them."""
SMOOTHED_DELAY_SHARE = 0.6
"""Share of their reaction time over which the sensors' noise is smoothed. More would show the
fit the effects of their input."""
SMOOTH_HAND_RATIO = 30
"""Times the noise in u_h that the sensors' would amount to. Such a hand has next to no remnant."""
PERSON_VARIANCE_FACTOR = 2.0
"""Factor on the posterior's variance, since a person is neither linear nor steady."""
COARSE_LOG_WINDOWS = 8
"""Windows between rows. Only beyond this do a person's time scales stretch with the log's."""
MAX_SEARCHED_DELAY_SHARE = 0.8
"""Share of the longest delay that is tried. A person who is later still is fitted beyond this."""
AIM_DRIFT_WINDOWS = 300.0
"""Windows: the time constant with which a moving aim drifts. It is far longer than a reaction."""
MIN_DRIFT_SHARE = 0.4
"""Share of a state's variance that a drift or a tie must account for, to matter."""
MIN_RESTING_SHARE = 0.03
"""Share of a state's effect that no input can cancel, for the machine to show where it rests."""
MIN_HUNTING_PUSH_WINDOWS = 15
"""Windows. A shorter push is an ordinary correction."""
REVERSAL_WINDOWS = 2
"""Windows before and after a reversal at which the push is full. Linear feedback turns slowly."""
FULL_PUSH_SHARE = 0.7
"""Share of a push's mean size at which it counts as full."""
LEVEL_PUSH_SPREAD = 0.2
"""Standard deviation over mean, below which a push is level, as from a switch."""
MIN_HUNTING_SHARES = (0.45, 0.15)
"""Shares of the drive, for all such pushes and for level ones, which are the surer sign."""

# Validation

MAX_HELD_OUT_VARIANCE_RATIO = 6.0
"""Times the model's own variance. Held-out errors beyond it show a model of the wrong form."""
MIN_EXPLAINED_SHARE = 0.5
"""Share of a state's change. A model that predicts more is of use despite such errors."""
MIN_CURVE_RESIDUAL_SHARE = 0.1
"""Share of a residual's variance that a curve must predict on data that it has not seen."""
MIN_CURVE_RATE_SHARE = 0.02
"""Share of the variance of a state's rate. A curve that moves less changes no gain."""
MAX_NONLINEAR_SHARE = 0.25
"""The same share, beyond which no linear gain can be trusted."""
MAX_EXTRAPOLATED_RATE = 3.0
"""Times its usual rate that a state may gain between the data and the operating point."""
MAX_RATE_AT_REST = 1e-3
"""Share of that gain. A fit that comes to rest so exactly at the point is linear all the way."""
MIN_DOMINANT_EFFECT = 0.6
"""Share of a rate that one state must account for, to be a leader's."""
MAX_MIRROR_ERROR = 0.25
"""Share by which its effect may differ from the opposite of an input's, if the two were swapped."""
MAX_LEADER_EXPLAINED_SHARE = 0.8
"""Share of its change that the model predicts. A leader is less predictable than that."""
SWAPPED_REACTION_RATIO = 2.0
"""Times as much as u_h that a leader must react to the other states, to be the follower."""
MIN_REACTION_SHARE = 0.03
"""Share of its variance, below which that is no reaction at all."""

# Design: the plausible models and the risk

DRAWS = 200
"""Models drawn from the posterior. One of them is the share that may be unstable."""
MAX_ENSEMBLE_WORK = 4e6
"""Models times the cube of the loop's size. A large loop gets fewer, to keep a solve to seconds."""
MIN_MODELS = 31
"""Models that even the largest loop gets. Those of noise-free data hardly differ, and get as
few."""
DEFAULT_PERIOD_S = 0.01
"""Seconds: the control period for noise-free data if no rate is given, as in a scenario."""
MAX_COST_OVER_MEDIAN = 10.0
"""Times the models' median cost of the person alone. A drive in a worse one would look
otherwise."""
MIN_HELD_SHARE = 0.3
"""Share of the models that the person must keep stable, for the others to be set aside."""
RISK_TAIL_SHARE = 0.1
"""Share of the models, the worst for a controller, over which its regret is averaged."""
RISK_WIDENING = 2.0
"""Factor on the models' distance from the estimate, for a takeover that does next to nothing."""
RISK_MODELS = 101
"""Models that risk is taken over, which leaves ten in the tail."""
REGRET_IF_UNSTABLE = 1.0
"""Regret of an unstable loop, and the most of any. So one wild model does not decide alone."""
HARM_WEIGHT = 6.0
"""Factor on harm, beside regret. To make things worse is far graver than to miss a benefit."""
RISK_TIE = 0.03
"""Regret by which another gain must beat the first on offer, which is tuned to no disturbance."""
MAX_RICCATI_REGRET = 0.12
"""Regret on the estimate up to which the Riccati gain goes first, if the disturbance is unknown."""
ASSIST_FRACTIONS = (1.0, 0.75, 0.5, 0.3)
"""Parts of the best assist on offer. The benefit is flat at its peak, so a part loses little."""
TAKEOVER_R_FACTORS = (1.0, 2.0, 4.0, 16.0, 64.0)
"""Factors on R for the gains on offer. The gentler ones bear more delay."""
FILTER_R_FACTORS = (1.0, 4.0, 16.0)
"""The same for the filters on offer."""
OPTIMISED_MODELS = 16
"""Models that the assist is optimised on, which span the ways of relaxing."""
STABILITY_MODELS = 3
"""Models in which that search keeps the loop stable. The acceptance test tries them all."""

# Design: the controllers

GENTLE_PUSH = 0.2
"""Share of their RMS input, for a person who moves their aim and whom the model hardly explains.
It doubles where the residual is as strong as that input, and soon has no bound below that."""
CONFLICT_SCATTER = 0.25
"""Share by which the guard's running measure of a conflict scatters about its mean."""
NEIGHBOUR_SHARE = 0.3
"""Share of its data that a knot lends to the next, for the assist's gains."""
ASSIST_POWERS = 3
"""Powers of the schedule in those gains. More would follow the luck of one drive."""
MAX_FILTER_ORDER = 60
"""States. A larger filter would not fit in a gains file."""
FILTER_GATE_SIGMAS = 8.0
"""Standard deviations of an innovation, beyond which the state has jumped."""
OFFSET_SIGMAS = 3.5
"""Standard errors at which a set point or a holding input is believed."""
ELSEWHERE_SIGMAS = 1.5
"""Standard deviations from the operating point, beyond which takeover must first move the state."""
FIRST_MOVE_TIME_CONSTANTS = 6.0
"""Time constants of the loop over which the cost of that move is spread."""
MAX_UNHELD_DRIFT_SHARE = 0.1
"""Share of the drift at the operating point. If the inputs leave more, none can hold that point."""

# Acceptance

MIN_STABLE_SHARE = 0.995
"""Share of the models in which a controller must be stable, also with a period more of delay."""
IDLE_GAIN_SHARE = 0.15
"""Share of the person's gain. A weaker takeover relies on the plant to settle by itself."""
MIN_HELPED_SHARE = 0.9
"""Share of the models in which an assist must lower the cost, if the person stays as found."""
STATED_EFFECT_SPREAD = (0.15, 0.25)
"""Shares by which an assist's effect may be less or more than in any linear model of a person."""
MIN_BENEFIT = 0.005
"""Share of the cost. A smaller benefit is not worth a push."""
MAX_STATED_HARM = 0.07
"""Share of the cost by which an assist may do harm in one model of twenty, beyond its usual
benefit over `HARM_WEIGHT`. It lasts only until the person's relaxing has been measured."""
MIN_GAIN_MARGIN = 1.4
"""Factor on its gain that an assist, or a takeover with a memory, must bear. People and loads
vary."""
MIN_FOLDS = 3
"""Stretches of the drive. With fewer, nothing shows how an assist does on another one."""
FELT_PUSH_SHARE = 0.2
"""Share of the person's usual input, above which a push against them is felt."""
REGRET_QUANTILES = (0.95, 0.99)
"""Shares of the models in which takeover must be within `MAX_REGRETS` of the optimum."""
MAX_REGRETS = (0.2, 1.0)
"""Shares of the optimal cost. Beyond them, more data would give a clearly better gain."""
STATED_REGRET_FACTOR = 1.5
"""Factor on the bound that is stated, since the form of the model may be wrong too."""
COLOURED_NOISE_REGRET = 0.05
"""Share of the cost that is added where a state is a slope, whose noise the design takes as
white."""
MIN_FILTER_SAVING = 0.03
"""Share of the cost that a filter must save on average, and may seldom lose, to be worth its
size."""
MAX_TIMING_DOUBT_SHARE = 0.1
"""Share of the actuator's lag and delay. If they are less certain, the advice names them."""

# Learning while driving

FIRST_SOLVE_WINDOWS = 20
"""Windows before the first solve. Noise-free data can be enough by then."""
SOLVE_PAUSE_SHARES = ((0.25, 0.1), (0.5, 0.3))
"""Shares of the time so far, by [noisy][a gain is missing]. More data changes a noisy fit less."""
MIN_SOLVE_PAUSE_WINDOWS = 5
"""Windows between solves at least, to bound the work."""
MAX_SOLVE_PAUSE_WINDOWS = 3000
"""Windows between solves at most, so that a slow change is followed."""
NUDGE_MEMORY_DURATIONS = 20
"""Lengths of a nudge over which the person's own corrections are measured, to size it."""
MIN_APPLIED_NUDGE_SHARE = 0.1
"""Share of a nudge that must get past the limits, for it to spend the budget."""
ON_POLICY_SETTLED = 1e-2
"""Relative change of the gain, below which on-policy learning needs no further step."""
CHANGED_STEP_SHARE = 0.6
"""Share of the latest steps that must disobey an exact fit. A jump upsets far fewer."""
LATEST_STEPS = 30
"""Steps that are looked at for that."""
MIN_LATEST_STEPS = 4
"""Steps. With no more, one jump could pass for a change."""
MAX_FALSE_STARTS = 2
"""Exact fits in a row that fail at once. Then the plant is not linear, and its data may build
up."""
FALSE_START_WINDOWS = 50
"""Windows within which such a failure counts as at once."""
RECENT_WINDOWS = (300, 600, 900)
"""Windows: the stretches that are compared with the data before them, for large and small
changes."""
COMPARISON_PAUSE_WINDOWS = 100
"""Windows between those comparisons, to bound the work and the false alarms."""
CHANGE_CHI_SQUARE = 16.0
"""Chi-square beyond its degrees of freedom. It is high, since the test runs all day."""
MIN_ERROR_GROWTH = 2.5
"""Factor on the variance of the regression's residual. A stronger assist or a lively stretch adds
less."""
MIN_CHANGE_SHARE = 0.35
"""Share of the signal that the model explains. The gains bear a smaller change."""
MIN_SUCCESSOR_WINDOWS = 600
"""Windows of data. Less never unseats a better-founded gain."""
AMPLE_WINDOWS = 3000
"""Windows of data that may unseat any gain. One from a file counts as resting on as many."""
MIN_SUCCESSOR_SHARE = 0.95
"""Share of the models in which a gain from less data must be better, or the old one harmful."""
MAX_BEYOND_WINDOWS = 50
"""Windows outside the range of the schedule, after which the live learner solves to widen it."""
MIN_RANGE_KEPT = 0.8
"""Share of a law's range. A newer one that holds in less of it is no better for its data."""
REPORTED_SHIFT_SIGMAS = 0.5
"""Standard deviations of the state. A set point that moves further is told in the log."""

# The regression model: schedules, external signals and unmeasured states

SCHEDULE_TAIL_SHARE = 0.002
"""Share of the rows at each end of the schedule that its range leaves out, as noise or spikes."""
MAX_SCHEDULE_RATIO = 6.0
"""Ratio of the ends of the range. Beyond it the origin moves, since 1/value has no limit at 0."""
RANGE_MARGINS = (0.93, 1.07)
"""Factors on the ends of the range seen. So far a smooth model may be carried."""
LOG_SPAN_PER_DEGREE = 0.2
"""Span of the schedule's logarithm for each power. Over less, one more would fit noise."""
KNOT_RATIO = 1.25
"""Ratio of neighbouring knots at most. Between them, a square law is straight to about 1 %."""
SLOW_DISTURBANCE_WINDOWS = 50.0
"""Windows: the time constant of a slow disturbance, such as a camber or a sensor's zero. Over
so long, a plant has shown its steady gain."""
SLOW_DISTURBANCE_MARGIN = 0.01
"""Log-evidence for each row that may be given up for it. That is 2 % of the residual's variance."""
STAGE_RATIO = 1.5
"""Ratio of the delays of neighbouring stages of the memory. The far past matters only in sum."""
MEMORY_WINDOWS = 20
"""Windows that the memory reaches back, and a person's preview ahead."""
MIN_STAGE_COEFFICIENTS = 0.5
"""Coefficients that the data must determine in a stage, or the memory ends before it."""
ADDED_NOISE_SHARE = 0.15
"""Share of a state's usual step that is added as noise. Finer structure comes from how a log was
smoothed, and a law that relied on it would fail on live sensors."""
MIN_RESIDUAL = 1e-4
"""Share of the target's size. A fit is never taken as closer than this."""
RESIDUAL_DEGREES_OF_FREEDOM = 6.0
"""Of the Student's t that weighs the rows. It ignores wild ones, and loses little on Gaussians."""
MIN_UNSTEADINESS = 1e-3
"""Share of an input's change that the other signals must leave open, for B to follow from it."""
MAX_JUMP_RESPONSE_SHARE = 0.2
"""Share of a step response's peak that may come in the first period. With more, a steady person's
reactions bias it enough to upset a law."""
MIN_RISE_SHARE = 0.2
"""Share of the first period's response that a quick state adds in the second."""
MIN_UNNUDGED_EFFECT_SHARE = 0.5
"""Share of a state's spread by which a usual input must move it in the end, if only the person
moved that input. One who holds a plant has more authority."""
MIN_EFFECT_SHARE = 0.2
"""Share of a state's spread by which a usual input must move it in the end, to count at all.
A fit of real data finds smaller paths where there are none."""
MIN_STATE_SIZE = 0.1
"""Share of a prediction's error by which a state must move it, to be counted."""
INTEGRAL_WINDOWS = 30.0
"""Windows for which an error must last, to cost as much by its integral as by itself."""
MIN_RANGE_SHARE = 0.5
"""Share of the drive that must lie in the part of the range where a law passes the test."""
MAX_STEP_DISAGREEMENT = 0.3
"""Share of the regression's step response. A state-space model that differs more lacks a state."""
USUAL_FIRST_ANSWER_SHARE = 0.15
"""Share of the given B. Less is as likely to come of a wrong unit as of a very slow actuator."""
MIN_FIRST_ANSWER_SHARE = 0.05
"""Share of the given B. A lag and the plant's own damping leave more of a step's first effect."""
MAX_SCHEDULE_STEP_SHARE = 0.2
"""Share of its spread by which a state may move within a horizon, and still be a schedule."""
MIN_HORIZON_RESIDUAL_SHARE = 0.25
"""Share of the held-out errors that an unnamed schedule or a curve must remove."""
MIN_ROWS_PER_TERM = 6
"""Rows for each term of that prediction. With fewer, it fits noise."""
