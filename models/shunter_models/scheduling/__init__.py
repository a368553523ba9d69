"""The engine: each train alone, then only the groups that conflict."""
