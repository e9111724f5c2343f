# shellcheck shell=bash
# The releases against which the promises in docs/install.md are checked, oldest first. For each there
# is its commit, and where its build puts its libraries, and its programs that test them.
# shellcheck disable=SC2034
{
  RELEASES=(1.0 1.1)
  declare -A RELEASE_COMMIT=([1.0]=c208cba [1.1]=a330aff)
  declare -A RELEASE_LIBRARIES=(
    [1.0]="src/libsipauth src/redis/libsipauth-redis src/media/libsipauth-media"
    [1.1]="src/digest/libsipauth src/redis/libsipauth-redis src/media/libsipauth-media
      integrations/sofia/libsipauth-sofia"
  )
  declare -A RELEASE_PROGRAMS=(
    [1.0]="examples/registrar examples/softphone examples/verifier test/c/c-test test/media/media-c-test"
    [1.1]="examples/registrar examples/softphone examples/verifier examples/answer examples/ims examples/sim
      test/digest/c/c-test test/digest/c/c-password-test test/media/media-c-test test/integrations/sofia/sofia-test"
  )
  # Their tests of a wrong result that has since been corrected, joined by ":".
  declare -A RELEASE_CORRECTED=(
    [1.0]=""
    # One account's SHA-2 locked another's MD5 out. Today's suite has this test for each account.
    [1.1]=SofiaClient.RefusesMd5OnEveryHandleOnceTheRealmWasAnsweredWithSha2
  )
}
