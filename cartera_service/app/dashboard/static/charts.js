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
      look[name] = { ...axis, ...layout[name], title: { ...layout[name].title, standoff: 10 } };
    }
    const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
    return Plotly.newPlot(holder.querySelector(".plot"), data, look, options);
  }

  document.querySelectorAll("figure.chart").forEach(draw);
})();
