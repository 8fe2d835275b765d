// Draws each figure.chart from the Plotly figure inside it. A plain script, so that a report can hold it too.
(() => {
  const font = { family: getComputedStyle(document.documentElement).fontFamily, size: 13, color: "#1c2530" };
  const axis = { automargin: true, gridcolor: "#e9edf1", linecolor: "#8793a1", zerolinecolor: "#c3cad3" };

  function draw(holder) {
    const { data, layout } = JSON.parse(holder.querySelector("script").textContent);
    const look = {
      ...layout,
      title: { text: "" }, // The caption has it, and can wrap.
      font,
      margin: { t: 12, r: 12, b: 8, l: 8 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    };
    for (const name of ["xaxis", "yaxis", "yaxis2"].filter((each) => layout[each])) {
      look[name] = { ...axis, ...layout[name], title: { ...layout[name].title, font, standoff: 10 } };
    }
    const plot = holder.querySelector(".plot");
    // Slanted labels and long legends take their room from the plot, so it gets that much more.
    const labels = layout.xaxis?.type === "category" ? [...new Set(data.flatMap((trace) => trace.x))] : [];
    const longest = labels.reduce((most, label) => Math.max(most, String(label ?? "").length), 0);
    const slanted = 7 * longest * labels.length > plot.clientWidth - 80 ? Math.min(5 * longest, 160) : 0;
    const legendRows = Math.ceil(data.length / Math.max(1, Math.floor(plot.clientWidth / 190)));
    plot.style.height = `${plot.clientHeight + slanted + 20 * Math.min(Math.max(legendRows - 2, 0), 6)}px`;
    const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
    return Plotly.newPlot(plot, data, look, options);
  }

  document.querySelectorAll("figure.chart").forEach(draw);
})();
