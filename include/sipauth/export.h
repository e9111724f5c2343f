#ifndef SIPAUTH_EXPORT_H
#define SIPAUTH_EXPORT_H

#include "sipauth/version.h"

/* The libraries hide every symbol that does not carry SIPAUTH_API. On Windows a program needs no
 * mark, so the same headers serve the DLL and the static library. */
#if !defined(_WIN32)
#define SIPAUTH_API __attribute__((visibility("default")))
#define SIPAUTH_DETAIL_HIDDEN __attribute__((visibility("hidden")))
#elif defined(SIPAUTH_BUILDING_DLL)
#define SIPAUTH_API __declspec(dllexport)
#define SIPAUTH_DETAIL_HIDDEN
#else
#define SIPAUTH_API
#define SIPAUTH_DETAIL_HIDDEN
#endif

#endif
