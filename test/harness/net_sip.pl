# net_sip.pl OWN_PORT SERVER USER PASSWORD: registers once with Net::SIP, and exits with 0 if that passed.
use strict;
use warnings;
use Net::SIP;

my ($port, $server, $user, $password) = @ARGV;
my $phone = Net::SIP::Simple->new(
    leg => Net::SIP::Leg->new(addr => '127.0.0.1', port => $port),
    outgoing_proxy => $server,
    registrar => $server,
    domain => 'example.com',
    from => $user,
    auth => [$user, $password],
);
exit($phone->register ? 0 : 1);
