import type { LooseBodies, LooseBody } from "../tables/loose-bodies.ts";

/** One alarm's share. More that are due set the next alarm off at once. */
const BATCH = 500;
const NO_SUCH_UPLOAD = "(10024)";

/** Deletes bodies that are due. It may be cut short anywhere, and repeated. */
export async function reclaim(bucket: R2Bucket, loose: LooseBodies): Promise<void> {
  const claimed = loose.claim(BATCH);
  if (claimed.length === 0) return;
  // Aborting comes first, or an upload could be completed just after its key was deleted.
  const aborts = await Promise.allSettled(claimed.map((body) => abortMultipart(bucket, body)));
  await bucket.delete(claimed.map(({ key }) => key));
  for (const [index, body] of claimed.entries()) {
    if (aborts[index]?.status === "fulfilled") loose.forget(body);
  }
  const failure = aborts.find((abort) => abort.status === "rejected");
  if (failure !== undefined) throw failure.reason;
}

async function abortMultipart(bucket: R2Bucket, { key, multipartId }: LooseBody): Promise<void> {
  if (multipartId === null) return;
  try {
    await bucket.resumeMultipartUpload(key, multipartId).abort();
  } catch (error) {
    if (!String(error).includes(NO_SUCH_UPLOAD)) throw error;
  }
}
