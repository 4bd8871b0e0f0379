/* Loads the APK's library as a JVM would, and passes it each line of input. A Java array is a C string here. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <jni.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static jsize length(JNIEnv *env, jarray array) { return strlen((char *)array); }
static jbyteArray create(JNIEnv *env, jsize size) { return calloc(size + 1, 1); }
static void get(JNIEnv *env, jbyteArray array, jsize at, jsize size, jbyte *out) { memcpy(out, (char *)array + at, size); }
static void set(JNIEnv *env, jbyteArray array, jsize at, jsize size, const jbyte *in) { memcpy((char *)array + at, in, size); }
static jboolean pending(JNIEnv *env) { return JNI_FALSE; }

int main(int count, char **arguments) {
    struct JNINativeInterface_ functions = {
        .GetArrayLength = length, .NewByteArray = create, .GetByteArrayRegion = get, .SetByteArrayRegion = set,
        .ExceptionCheck = pending,
    };
    JNIEnv env = &functions;
    void *library = dlopen(arguments[1], RTLD_NOW | RTLD_DEEPBIND);
    if (!library) return fprintf(stderr, "%s\n", dlerror()), 1;
    jbyteArray (*exchange)(JNIEnv *, jclass, jbyteArray) = dlsym(library, "Java_org_lethegate_core_Kernel_exchange");
    char *line = NULL;
    for (size_t room = 0; getline(&line, &room, stdin) > 0;) puts((char *)exchange(&env, NULL, (jbyteArray)line));
    return 0;
}
