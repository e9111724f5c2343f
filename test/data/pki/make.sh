#!/usr/bin/env bash
# Makes the certificates in this folder. They share leaf.key, which guards nothing.
set -euo pipefail
keys=$(mktemp -d)
trap 'rm -r "$keys"' EXIT
new_key() { openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$1"; }

# issue NAME KEY ISSUER EXTENSIONS
issue() {
  local signer=(-key "$2")
  [[ $3 == self ]] || signer=(-key "$2" -CA "$3.pem" -CAkey "$keys/$3")
  printf '[req]\ndistinguished_name=n\nx509_extensions=e\n[n]\n[e]\n%s\n%s\n' "$4" "$numbers" >"$keys/config"
  openssl req -x509 -config "$keys/config" -subj "/CN=$1" -days 36500 "${signer[@]}" -out "$1.pem"
}

# RFC 8226 section 9. The intermediate may vouch for 12155550000 to 12155550999.
list=1.3.6.1.5.5.7.1.26=ASN1:SEQUENCE
numbers='[wide]
range=EXPLICIT:1,SEQUENCE:thousand
[thousand]
start=IA5:12155550000
count=INT:1000
[listed]
code=EXPLICIT:0,IA5:1234
range=EXPLICIT:1,SEQUENCE:ten
one=EXPLICIT:2,IA5:12155550150
outside=EXPLICIT:2,IA5:13125550100
[ten]
start=IA5:12155550100
count=INT:10'

for key in "$keys/root" "$keys/intermediate" leaf.key; do new_key "$key"; done
issue root "$keys/root" self basicConstraints=CA:TRUE
issue intermediate "$keys/intermediate" root "basicConstraints=CA:TRUE"$'\n'"$list:wide"
issue alice leaf.key intermediate subjectAltName=URI:sip:alice@example.com,DNS:example.com
issue domain leaf.key intermediate subjectAltName=DNS:example.com
issue wildcard leaf.key intermediate 'subjectAltName=DNS:*.example.com'
issue numbers leaf.key intermediate "$list:listed"
issue number-at-domain leaf.key intermediate 'subjectAltName=URI:sip:+12155550100@example.com;user=phone'
issue anyone leaf.key self "subjectAltName=DNS:example.com,DNS:a.example.com,URI:tel:+12155550110"$'\n'"$list:listed"
