"""SAM's configuration file, `model.cfg`, as options of the catch-at-age model."""

from bayes_assess.data.sam.config import Config
from bayes_assess.data.sam.tables import as_sam_reads
from bayes_assess.data.sam.translation import ROLE, configured

__all__ = ["ROLE", "Config", "as_sam_reads", "configured"]
