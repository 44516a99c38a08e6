"""What all sections of the config share."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo
from pydantic.fields import FieldInfo


class Section(BaseModel):
    """The docstring under a field is its entry in the config reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @classmethod
    def fields_by_key(cls) -> dict[str, FieldInfo]:
        """Under the names that the user writes, which differ where a key is a word of Python."""
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the named settings that are not None, as keyword arguments."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    text = str(path)
    if "\0" in text:
        raise ValueError("a path cannot hold a null character")
    folder = (info.context or {}).get("folder", Path())
    if "\\" in text and not (folder / path).exists():
        path = Path(text.replace("\\", "/"))
    return folder / (Path.home() / text[2:] if text.startswith("~/") else path)


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the first value must not exceed the second")
    return pair


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


File = Annotated[Path, AfterValidator(_beside_config)]
Number = Annotated[float, BeforeValidator(_no_flag), Field(ge=-1e12, le=1e12)]
Whole = Annotated[int, BeforeValidator(_no_flag)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Whole, Field(ge=1, le=100_000)]
Range = Annotated[tuple[Number, Number], AfterValidator(_rising)]
Column = Whole | str
