from .measures import MEASURES as MEASURES, Prv as Prv, measure_prv as measure_prv
