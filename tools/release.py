"""Pack the integration for HACS, with the repository's true address stamped in."""

import argparse
import json
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

INTEGRATION = Path(__file__).parent.parent / "custom_components" / "ti_led"


def main() -> None:
    """Write the archive."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", help="the repository's address")
    parser.add_argument("tag", help="the release's tag, such as v0.1.0")
    parser.add_argument("archive", help="the zip file to write")
    arguments = parser.parse_args()

    manifest = json.loads((INTEGRATION / "manifest.json").read_text())
    if arguments.tag != f"v{manifest['version']}":
        parser.error(f"the manifest has version {manifest['version']}")
    manifest["documentation"] = arguments.url
    manifest["issue_tracker"] = f"{arguments.url}/issues"
    with ZipFile(arguments.archive, "w", ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", json.dumps(manifest, indent=2) + "\n")
        for path in sorted(INTEGRATION.rglob("*.*")):
            if path.name != "manifest.json" and "__pycache__" not in path.parts:
                archive.write(path, path.relative_to(INTEGRATION))


if __name__ == "__main__":
    main()
