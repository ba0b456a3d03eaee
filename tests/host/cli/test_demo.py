import os


def test_it_accepts_rejects_and_asks_for_a_retry_and_then_for_a_code(cli, home):
    result = cli("demo")
    assert result.code == 0
    assert "simulated" in result.out.splitlines()[0]
    verdicts = [
        line.strip().partition(":")[0] for line in result.out.splitlines() if line.startswith("     ")
    ]
    assert verdicts == ["Match", "No match", "Try again", "Match", "No match", "No match"]
    assert "no contact" in result.out
    assert not home.exists()
    assert os.environ["MINDLATCH_HOME"] == str(home)
