"""A small module for the tests of the protocol, which needs no plugin."""

NS = "urn:test:notes"
YANG = f"""
module notes {{
  yang-version 1.1;
  namespace "{NS}";
  prefix n;
  revision 2026-12-21;
  container notes {{
    leaf title {{ type string; }}
    leaf pages {{ type uint8 {{ range "1..100"; }} default 10; }}
    leaf colour {{ type enumeration {{ enum red; enum blue; }} }}
    leaf-list tag {{ type string; }}
    list note {{
      key id;
      leaf id {{ type uint32; }}
      leaf text {{ type string; }}
      action pin;
    }}
  }}
}}
"""
MODULE = {"yang": {"notes": YANG}, "modules": ["notes"]}


def notes(content: str = "") -> str:
    return f'<notes xmlns="{NS}">{content}</notes>'


def many_notes(count: int, length: int) -> str:
    return notes("".join(f"<note><id>{i}</id><text>{'x' * length}</text></note>" for i in range(count)))
