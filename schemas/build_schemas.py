"""Write the JSON Schemas from the pydantic models: python schemas/build_schemas.py"""

import json
from pathlib import Path

from udbench.catalog.baselines import Baseline
from udbench.catalog.labels import Description
from udbench.catalog.manifest import Manifest
from udbench.formats.certificates import CertificateHeader
from udbench.formats.certificates.version1 import HeaderVersion1
from udbench.formats.instances.metadata import InstanceMetadata
from udbench.formats.solutions.json import SolutionFile
from udbench.leaderboard.ledger import Ledger
from udbench.leaderboard.rounds import Round
from udbench.leaderboard.submission import Submission
from udbench.runs.records import InstanceResult, RunSettings

MODELS = {
    "instance": InstanceMetadata,
    "solution": SolutionFile,
    "certificate-header": CertificateHeader,
    "certificate-header-1": HeaderVersion1,
    "manifest": Manifest,
    "baseline": Baseline,
    "dataset": Description,
    "run": RunSettings,
    "run-result": InstanceResult,
    "ledger": Ledger,
    "round": Round,
    "submission": Submission,
}


def schemas() -> dict[str, str]:
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{name}.schema.json": json.dumps(draft | model.model_json_schema(), indent=2) + "\n"
        for name, model in MODELS.items()
    }


if __name__ == "__main__":
    for name, text in schemas().items():
        Path(__file__).with_name(name).write_text(text)
