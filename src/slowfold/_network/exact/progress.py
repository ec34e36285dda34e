from slowfold._base.progress import PATIENCE, progress

__all__ = ["PATIENCE", "progress"]
