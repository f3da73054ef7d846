"""Markdown tables, printed row by row as the figures arrive."""


def print_table(title: str, header: list[str]) -> None:
    print(f"\n### {title}\n")
    print_row(*header)
    print_row(*["---"] * len(header))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
