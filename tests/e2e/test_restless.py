"""Values that change all the time, and `store.save_every_s`."""
import json

from harness import hmtgw


def test_check_knows_the_key(tmp_path):
    def check(**keys):
        (tmp_path / "config.json").write_text(json.dumps({"panels": [], **keys}))
        return hmtgw("check", "--config", tmp_path / "config.json")

    assert check(store={"save_every_s": 1}).returncode == 0
    for wrong in (0, -1, 1.5, "often"):
        refused = check(store={"save_every_s": wrong})
        assert refused.returncode == 2 and "store.save_every_s" in refused.stderr
