"""Real phones, set up to register alice with a server on loopback and to contact nothing else."""

import os
import subprocess
from pathlib import Path

from . import free_port


def linphone(test, port, password, transport="udp", user="alice"):
    """Starts linphonec. Write commands to its standard input."""
    home = test.folder / f"linphone-{free_port()}"
    (home / ".local/share/linphone").mkdir(parents=True)
    (home / "rc").write_text(f"""
[sip]
sip_port={-1 if transport == "udp" else 0}
sip_tcp_port={-1 if transport == "tcp" else 0}
sip_tls_port=0
bind_address=127.0.0.1
use_ipv6=0
default_proxy=0
register_only_when_network_is_up=0
auto_net_state_mon=0
guess_hostname=0
contact=sip:{user}@127.0.0.1
[net]
firewall_policy=0
dns_srv_enabled=0
dns_search_enabled=0
[misc]
version_check_url_root=
[proxy_0]
reg_proxy=<sip:127.0.0.1:{port};transport={transport}>
reg_route=<sip:127.0.0.1:{port};transport={transport};lr>
reg_identity=sip:{user}@example.com
reg_expires=600
reg_sendregister=1
publish=0
[auth_info_0]
username={user}
passwd={password}
realm=example.com
domain=example.com
""")
    return test.start("linphonec", "-c", home / "rc", stdin=subprocess.PIPE,
                      env={"HOME": str(home), "PATH": os.environ["PATH"]})


def linphone_is_registered(phone, user="alice"):
    phone.child.stdin.write(b"status register\n")
    phone.child.stdin.flush()
    return f"registered, identity=sip:{user}@example.com" in phone.log()


def baresip(test, port, password, transport="udp", user="alice"):
    home = test.folder / f"baresip-{free_port()}"
    home.mkdir()
    (home / "config").write_text("sip_listen 127.0.0.1:0\nnet_interface 127.0.0.1\n"
                                 f"dns_server 127.0.0.1:{free_port()}\n"
                                 "module_path /usr/lib/baresip/modules\nmodule g711.so\n"
                                 "module_tmp account.so\n")
    (home / "accounts").write_text(f'<sip:{user}@example.com>;auth_pass={password};'
                                   f'outbound="sip:127.0.0.1:{port};transport={transport}";regint=600\n')
    return test.start("stdbuf", "-o0", "baresip", "-4", "-f", home)


def sipsak(test, port, password, user="alice"):
    return test.start("sipsak", "-U", "-s", f"sip:{user}@127.0.0.1:{port}", "-H", "127.0.0.1", "-i",
                      "-k", "127.0.0.1", "-C", f"sip:{user}@127.0.0.1:5090", "-x", "60",
                      "-u", user, "-a", password)


def sipp(test, port, password, *options, calls=1, user="alice", scenario=Path(__file__).with_name("register.xml")):
    """Its exit status is 0 only if every registration passed."""
    return test.start("sipp", f"127.0.0.1:{port}", "-sf", scenario,
                      "-i", "127.0.0.1", "-bind_local", "-p", free_port(), "-mi", "127.0.0.1",
                      "-ci", "127.0.0.1", "-m", calls, "-au", user, "-ap", password, "-nostdin",
                      "-default_behaviors", "abortunexp", "-timeout", "240", "-timeout_error",
                      *options, cwd=test.folder)
