"""An agent whose CBC cannot be loaded must not look ready."""

from tests.support.running import wait_for


def break_cbc(folder):
    """Gives the environment in which python-mip cannot be imported, for as long as the file that it gives exists."""
    (folder / "broken").mkdir()
    (module := folder / "broken" / "mip.py").write_text("raise OSError('libCbc.so: cannot open shared object file')")
    return {"PYTHONPATH": str(module.parent), "PYTHONDONTWRITEBYTECODE": "1"}, module


def is_unready_until_mended(agent, module):
    assert (agent.get("/readyz").status, agent.get("/healthz").status) == (503, 200)
    assert agent.metric("shunter_solver_ready") == 0
    assert agent.logged("CBC cannot be run; plans will be fallbacks")
    assert "libCbc.so" in agent.log_file.read_text()
    module.unlink()
    wait_for(lambda: agent.get("/readyz").status == 200, "it to notice")
    return agent.metric("shunter_solver_ready") == 1


def test_the_embedded_agent_is_not_ready_without_cbc(serve, tmp_path):
    env, module = break_cbc(tmp_path)
    assert is_unready_until_mended(serve(env=env), module)
