/* Stands where Android's libc would, over glibc. Only these differ between the two; all else is glibc's own. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sys/sysinfo.h>
#include <unistd.h>

enum { BIONIC_PAGESIZE = 0x27, BIONIC_PAGE_SIZE = 0x28, BIONIC_NPROCESSORS_ONLN = 0x61 };

int *__errno(void) { return &errno; }

long sysconf(int name) {
    if (name == BIONIC_PAGESIZE || name == BIONIC_PAGE_SIZE) return getpagesize();
    return name == BIONIC_NPROCESSORS_ONLN ? get_nprocs() : -1;
}

int pthread_atfork(void (*before)(void), void (*parent)(void), void (*child)(void)) { return 0; }

/* Android's attributes are smaller than glibc's, so they are left untouched, and a thread gets the defaults. */
int pthread_attr_init(pthread_attr_t *attributes) { return 0; }
int pthread_attr_destroy(pthread_attr_t *attributes) { return 0; }
int pthread_attr_setstacksize(pthread_attr_t *attributes, size_t size) { return 0; }

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *), void *argument) {
    __typeof__(pthread_create) *real = dlsym(dlopen("libc.so.6", RTLD_NOW), "pthread_create");
    return real(thread, NULL, start, argument);
}
