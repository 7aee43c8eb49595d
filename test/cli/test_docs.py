import re
import subprocess
import sys

import pytest

from docs.make_reference import SERVICES, TOPICS, reference_page
from powerctl_ros.config import load_config
from support import ROOT
from support.live import COIL
from support.manual import PAGES, examples


def test_the_reference_page_is_current():
    assert (ROOT / "docs/reference.md").read_text() == reference_page()


@pytest.mark.slow
def test_the_reference_lists_the_topics_and_services_that_the_nodes_have(probe):
    from powerctl_ros.nodes.startup.graph import NODE_TYPES

    relayed = load_config(None, COIL | {"relay.type": "Float64"})
    nodes = [probe.add(kind, relayed) for kind in NODE_TYPES]
    nodes.append(probe.add(type(nodes[3])))  # the rig's estimator
    nodes.append(probe.add(type(nodes[3]), load_config(ROOT / "test/data/b270e2e/crane.yaml")))
    ends = [end for node in nodes for end in (*node.publishers, *node.subscriptions)]
    topics = {end.topic_name.removeprefix(f"{probe.namespace}/") for end in ends}
    assert topics - {"/parameter_events"} == {row[0] for row in TOPICS}
    services = {
        s.service_name for node in nodes for s in node.services if "std_srvs" in str(s.srv_type)
    }
    assert services == {f"{probe.namespace}/{row[0]}" for row in SERVICES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, part in re.findall(r"\]\((?!https)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if part:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert part in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_manual_stays_short():
    manual = (page for page in PAGES if page.stem not in ("reference", "CHANGELOG"))
    assert sum(len(page.read_text().split()) for page in manual) <= 10_500


def test_the_python_examples_run(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(examples(ROOT / "README.md", "python")[0], {})
    assert capsys.readouterr().out == "4.0339 0.0 False\n"
    exec(examples(ROOT / "docs/boards.md", "python")[0], names := {})
    assert names["MyBoard"](load_config().voice_coil_driver).read()[0].volts == 2.5


@pytest.mark.slow
def test_the_nodes_need_no_library_that_package_xml_leaves_to_pip():
    pytest.importorskip("powerctl_ros.msg")
    only_pip = ["rosbags", "mcap", "plotly", "nidaqmx", "zstandard"]
    block = f"import sys; sys.modules.update(dict.fromkeys({only_pip}));"
    modules = ("cli.nodes", "nodes.rig.session", "cli.identify")
    imports = "import " + ", ".join(f"powerctl_ros.{name}" for name in modules)
    assert subprocess.run([sys.executable, "-c", block + imports]).returncode == 0
