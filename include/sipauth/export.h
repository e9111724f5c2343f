#ifndef SIPAUTH_EXPORT_H
#define SIPAUTH_EXPORT_H

#include "sipauth/version.h"

/* The libraries hide every symbol that does not carry this mark. */
#define SIPAUTH_API __attribute__((visibility("default")))

#endif
