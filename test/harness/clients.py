"""One try of each real client: it is started, registers or gives up, and is stopped.

Each function takes the test, the server's port and a user, and tells whether that user got in.
"""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from . import BUILD, PASSWORD, REALM, SIPAUTH, SOURCE, free_port, phones, wait_until
from .isolation import is_isolated
from .wire import Wire, status

HERE = Path(__file__).parent
PATIENCE = 90


def succeeds(client, failures=(1,)):
    code = client.child.wait(PATIENCE)
    assert code == 0 or code in failures, f"exit status {code}:\n{client.log()[-3000:]}"
    return code == 0


def says(client, success, failure):
    try:
        return client.wait_for(f"({success})|{failure}", PATIENCE)[1] is not None
    finally:
        client.child.kill()


def with_password():
    return os.environ | {"SIPAUTH_PASSWORD": PASSWORD}


def ours(test, port, user):
    return succeeds(test.start(SIPAUTH, "register", "--server", f"127.0.0.1:{port}", f"sip:{user}@{REALM}",
                               env=with_password()))


def linphone(test, port, user):
    """It shows no failure, but tries on."""
    phone = phones.linphone(test, port, PASSWORD, user=user)
    wait_until(lambda: phones.linphone_is_registered(phone, user), lambda: phone.log()[-2000:], PATIENCE)
    phone.child.kill()
    return True


def baresip(test, port, user):
    return says(phones.baresip(test, port, PASSWORD, user=user), "200 OK", r"reg: sip:\S+.*: \S")


def sipsak(test, port, user):
    return succeeds(phones.sipsak(test, port, PASSWORD, user), failures=(1, 2, 3))


def sipp(test, port, user):
    scenario = test.write(f"{free_port()}.xml", (HERE / "register.xml").read_text().replace("alice", user))
    return succeeds(phones.sipp(test, port, PASSWORD, scenario=scenario, user=user), failures=(1, 255))


def sofia(test, port, user):
    return succeeds(test.start(BUILD / "test/interop/stock-sofia-phone", user, REALM, f"sip:127.0.0.1:{port}",
                               env=with_password()))


def net_sip(test, port, user):
    return succeeds(test.start("perl", HERE / "net_sip.pl", free_port(), f"127.0.0.1:{port}", user, PASSWORD))


def twinkle(test, port, user):
    assert is_isolated(), "Twinkle listens on every address"
    home = Path(tempfile.mkdtemp(dir=test.folder))
    (home / ".twinkle").mkdir()
    (home / ".twinkle/twinkle.sys").write_text(f"sip_port={free_port()}\nvalidate_audio_dev=no\n")
    (home / ".twinkle/phone.cfg").write_text(
        f"user_name={user}\nuser_domain={REALM}\nauth_name={user}\nauth_pass={PASSWORD}\nsip_transport=udp\n"
        f"outbound_proxy=127.0.0.1:{port}\nall_requests_to_proxy=yes\nregister_at_startup=yes\n")
    phone = test.start("stdbuf", "-o0", "twinkle-console", "phone.cfg", stdin=subprocess.PIPE,
                       env={"HOME": str(home), "PATH": os.environ["PATH"]})
    return says(phone, "registration succeeded", "registration failed")


def in_browser(library):
    def register(test, port, user, name=None, password=PASSWORD):
        return succeeds(test.start("node", HERE / "browser.js", library, f"ws://127.0.0.1:{port}",
                                   f"sip:{user}@{REALM}", name or user, password,
                                   env=os.environ | {"NODE_PATH": str(SOURCE / "build-peers/node_modules")}))
    return register


jssip, sip_js = in_browser("jssip"), in_browser("sip.js")


def trunk(test, port, user, address="127.0.0.1"):
    """Starts a Kamailio that logs in with uac_auth, and gives a function that sends it a request for the status."""
    own_port = free_port()
    names = {"NEXT_HOP": f"sip:127.0.0.1:{port}", "USER": user, "PASSWORD": PASSWORD}
    proxy = test.start("/usr/sbin/kamailio", "-DD", "-E", "-T", "-Y", tempfile.mkdtemp(dir=test.folder),
                       "-f", HERE / "trunk.cfg", "-l", f"udp:{address}:{own_port}",
                       *(f'-A{name}="{value}"' for name, value in names.items()))
    caller = Wire(test, own_port, server=address)

    def ask(*args, **options):
        def answered():
            with contextlib.suppress(ConnectionRefusedError):
                return status(caller.ask(*args, **options))
        return wait_until(answered, proxy.log)
    return ask


def uac_auth(test, port, user):
    return trunk(test, port, user)(aor=f"{user}@{REALM}") == 200
