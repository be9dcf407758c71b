"""A small module for tests that only need some data to save."""

from .session import Session

NAMESPACE = "urn:test:ledger"
YANG = {
    "ledger": """module ledger {
      yang-version 1.1;
      namespace "urn:test:ledger";
      prefix l;
      feature audit;
      container ledger {
        must "not(note = 'forbidden')";
        leaf note { type string; }
        leaf count { type uint32; }
        leaf auditor { if-feature audit; type string; }
        list entry { key id; leaf id { type uint32; } leaf text { type string; } }
      }
    }"""
}


def ledger(content: str = "") -> str:
    return f'<ledger xmlns="{NAMESPACE}">{content}</ledger>'


def note(text: str) -> str:
    return ledger(f"<note>{text}</note>")


def document(content: str) -> str:
    return f'<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">\n{content}\n</config>\n'


def read_note(session: Session, source: str = "running") -> str | None:
    return session.get_config(ledger(), source).text("note")
