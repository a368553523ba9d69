from tests.studies.saturation.conftest import pool, shunter

__all__ = ["pool", "shunter"]
