"""Run the checks that every release gets, then its method's own."""

from typing import Any

from coterie.graph import Graph
from coterie.privacy import ANONYMIZERS
from coterie.privacy.checks import ReleaseFiles, confirm
from coterie.privacy.method import resolve


def verdict(release: ReleaseFiles, original: Graph) -> dict[str, Any]:
    """The certificate's `check` entry, or `CheckFailed`. `original` is in the released numbering."""
    certificate = release.certificate
    confirm(len(release.output.ids) == certificate["nodes"], "the number of nodes is not as certified")
    method = ANONYMIZERS[certificate["method"]]
    confirm(method.options.keys() <= release.parameters.keys(), "the certificate lacks a parameter")
    if isinstance(release.output, Graph):
        confirm(
            release.output.edge_count == certificate.get("edges"), "the number of edges is not as certified"
        )
        confirm(
            method.takes_probabilities or release.output.probabilities is None,
            "its edges carry probabilities",
        )
        confirm(method.takes_attributes or not release.output.attributes, "its nodes carry attributes")
    confirmed = [
        "The files hold no account's id, their rows are sorted, and they have no unlisted column or file."
    ]
    if method.check is not None:
        confirm(original.node_count == certificate["nodes"], "it does not hold each of the original's nodes")
        confirmed += resolve(method.check)(release, original)
    result = {"passed": True, "confirmed": confirmed}
    if method.private:
        result["not_checked"] = (
            "Differential privacy is a property of the procedure, which no output can show. "
            "The checker did not look at the true graph."
        )
    return result
