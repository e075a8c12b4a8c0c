from . import diagnosis as diagnosis, io as io, rhythm as rhythm
from .beats import Beats as Beats
from .errors import InputError as InputError, SignalWarning as SignalWarning
from .evaluation.external.own_model import Reconstructor as Reconstructor
from .evaluation.protocols import evaluate as evaluate
from .evaluation.result import Evaluation as Evaluation
from .file_to_file import fit_files as fit_files, reconstruct_file as reconstruct_file
from .io.formats import open_record as open_record, read as read
from .live import Monitor as Monitor, Update as Update, monitor as monitor
from .models.inference.stream import Stream as Stream
from .models.model import Model as Model, load_model as load_model
from .models.training.fitting import fit as fit
from .reconstruction import Reconstruction as Reconstruction
from .recording import Recording as Recording
from .rhythm.detection import detect_events as detect_events
from .rhythm.events import Events as Events
from .samples import Signal as Signal
from .signal.clocks.alignment import align as align, find_clocks as find_clocks
from .signal.clocks.clock_map import ClockMap as ClockMap
from .signal.detectors.table import detect_pulses as detect_pulses
from .signal.ecg.rpeaks import detect_r_peaks as detect_r_peaks
from .signal.ecg.screen import ScreenedEcg as ScreenedEcg, screen_ecg as screen_ecg
from .signal.ecg.waves import EcgWaves as EcgWaves, delineate_ecg as delineate_ecg
from .signal.prv.measures import measure_prv as measure_prv
from .signal.rate.tracker import track_rate as track_rate
from .signal.wave.breathing import Breathing as Breathing, track_breathing as track_breathing
from .signal.wave.shape import PulseWaves as PulseWaves, delineate_pulses as delineate_pulses
from .simulation import simulate as simulate

__version__: str
