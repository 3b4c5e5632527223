/** Makes an HTTP request and prints its answer. Throws if the status is not the expected one. */
export async function show(
  label: string,
  url: string,
  body?: unknown,
  expectedStatus?: number,
): Promise<void> {
  const post = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  };
  const response = await fetch(url, body === undefined ? {} : post);
  console.log(`${label.padEnd(15)}${response.status} ${await response.text()}`);
  if (expectedStatus ? response.status !== expectedStatus : !response.ok) throw new Error(`${label} failed`);
}
