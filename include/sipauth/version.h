/** @file
 * The version of these headers. Every other header includes this one. sipauth_version() and
 * sipauth::version() tell that of the library that is running, which may be a later one.
 */
#ifndef SIPAUTH_VERSION_H
#define SIPAUTH_VERSION_H

#define SIPAUTH_VERSION_MAJOR 1
#define SIPAUTH_VERSION_MINOR 2
#define SIPAUTH_VERSION_PATCH 0
#define SIPAUTH_VERSION "1.2.0"

/** For the preprocessor: whether the headers are of release `major`.`minor` or a later one. */
#define SIPAUTH_VERSION_AT_LEAST(major, minor) \
  (SIPAUTH_VERSION_MAJOR > (major) ||          \
   (SIPAUTH_VERSION_MAJOR == (major) && SIPAUTH_VERSION_MINOR >= (minor)))

#endif
