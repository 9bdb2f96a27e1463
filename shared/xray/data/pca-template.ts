/**
 * The mean and the principal components of log10(1 + counts / total counts). They cover the detector's channels from
 * position `ilo` up to but not including `ihi`, counted from 0.
 */
export interface PcaTemplate {
  readonly ilo: number;
  readonly ihi: number;
  readonly mean: Float64Array;
  readonly components: readonly Float64Array[];
}
