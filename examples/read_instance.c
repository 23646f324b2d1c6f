/* Print an HDF5 instance as text, following docs/formats.md.
 *   h5cc -o read_instance examples/read_instance.c && ./read_instance instances/v1/popularity-50-0.h5
 */
#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>

static long long attribute(hid_t file, const char *name) {
    long long value = 0;
    hid_t id = H5Aopen(file, name, H5P_DEFAULT);
    if (id < 0 || H5Aread(id, H5T_NATIVE_LLONG, &value) < 0) exit(1);
    H5Aclose(id);
    return value;
}

static long long *dataset(hid_t file, const char *name) {
    hid_t id = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(id);
    if (space < 0) exit(1);
    long long *values = malloc((H5Sget_simple_extent_npoints(space) + 1) * sizeof *values);
    if (!values || H5Dread(id, H5T_NATIVE_LLONG, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0) exit(1);
    H5Sclose(space), H5Dclose(id);
    return values;
}

int main(int argc, char **argv) {
    hid_t file = argc == 2 ? H5Fopen(argv[1], H5F_ACC_RDONLY, H5P_DEFAULT) : -1;
    if (file < 0) return 1;
    if (attribute(file, "format_version") != 1) {
        fprintf(stderr, "this program reads only format version 1: valuations without terms, rules or a shelf\n");
        return 1;
    }
    long long bidders = attribute(file, "bidders"), decimals = attribute(file, "decimals");
    long long *start = dataset(file, "start"), *item = dataset(file, "item"), *ticks = dataset(file, "ticks");
    printf("%lld %lld %lld\n", bidders, attribute(file, "items"), start[bidders]);
    for (long long b = 0; b < bidders; b++)
        for (long long k = start[b]; k < start[b + 1]; k++) printf("%lld %lld %llde-%lld\n", b, item[k], ticks[k], decimals);
    return H5Fclose(file) < 0;
}
