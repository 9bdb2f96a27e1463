/** The forms in which a run's points can be stored. Text is written beside the HDF5 file. */
export const STORAGE_FORMATS = ["hdf5", "tsv", "csv"] as const;
export type Storage = (typeof STORAGE_FORMATS)[number];
